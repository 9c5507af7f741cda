# SPDX-License-Identifier: GPL-3.0-or-later
"""The whole transmit side and the whole receiver, as one block each."""

import os
from collections.abc import Sequence
from typing import Any

from gnuradio import blocks, gr

from .. import cellfree_python as native
from ..link.custom import OPTIONS
from ..model.checks import refusal
from ..model.network import Network
from .blocks import load_spec, skip_ports
from .chain import OUTPUTS, Port, ReceiverBlocks


def air_blocks(network: Network, seed: int, threads: int) -> dict[str, Any]:
    """By name and in order, the blocks from the users' symbols to the APs' coherence blocks."""
    if network.ofdm is None:
        return {"emulator": native.channel_emulator(network, seed, threads)}
    if network.has_beacon:
        return {"emulator": native.air_emulator(network, seed)}
    return {
        "modulator": native.ofdm_modulator(network),
        "emulator": native.multipath_emulator(network, seed, threads),
        "detector": native.burst_detector(network),
        "demodulator": native.ofdm_demodulator(network, threads),
    }


def keep_in_step(flowgraph: Any, sent: Sequence[tuple[Network, Port]]) -> None:
    """Lets no source of data run more than a buffer ahead of the others of its direction."""
    for is_downlink in (False, True):
        own = [(network, port) for network, port in sent if network.is_downlink == is_downlink]
        if len(own) > 1:
            sink = blocks.null_sink(gr.sizeof_gr_complex * own[0][0].users)
            for index, (_, port) in enumerate(own):
                flowgraph.connect(port, (sink, index))


class uplink_transmitter(gr.hier_block2):
    """`user_source` and `channel_emulator`; with OFDM, all blocks up to `ofdm_demodulator`.

    Out 0: the received samples, A wide. Out 1 (optional): the sent data, K wide.
    With `blocks_per_second` above 0 it runs no faster. The `network` port takes a new network.
    """

    def __init__(
        self,
        network: Network,
        seed: int = 0,
        blocks: int = 0,
        blocks_per_second: float = 0,
        threads: int = 1,
    ) -> None:
        self.source = native.user_source(network, seed=seed, blocks=blocks)
        air = air_blocks(network, seed, threads)
        self.emulator, self.detector = air["emulator"], air.get("detector")
        rate = native.real_number("blocks_per_second", blocks_per_second)
        if rate < 0:
            raise refusal("blocks_per_second", blocks_per_second, "0 (no limit) or more")
        sizes = [gr.sizeof_gr_complex * network.antennas, gr.sizeof_gr_complex * network.users]
        super().__init__(
            "uplink_transmitter", gr.io_signature(0, 0, 0), gr.io_signature.makev(2, 2, sizes)
        )
        self.connect(self.source, *_throttle(sizes[1], rate * network.tau_c), *air.values(), self)
        self.connect((self.source, 1), (self, 1))
        native.forward_messages(self._impl, "network", self.source, "network")

    def set_network(self, network: Network) -> None:
        self.source.set_network(network)


def _throttle(item_size: int, items_per_second: float) -> list[gr.basic_block]:
    return [blocks.throttle(item_size, items_per_second)] if items_per_second else []


class uplink_receiver(gr.hier_block2):
    """`channel_estimator`, `combiner` and, with tracking=on, `phase_tracker`: any spec.

    In: the received samples. The outputs are the combiner's, and any may stay unconnected.
    The `control` port goes to the combiner, and `refine` to the estimator. The blocks are
    attributes.
    """

    def __init__(
        self,
        network: Network,
        receiver: str = "japsic",
        plugin: str | os.PathLike[str] = "",
        threads: int = 1,
    ) -> None:
        self._network = network
        self._chain = ReceiverBlocks(network, load_spec(network, receiver, plugin), threads)
        self.estimator = self._chain.blocks["estimator"]
        self.combiner = self._chain.blocks["combiner"]
        self.tracker = self._chain.blocks.get("tracker")
        signature = self.combiner.output_signature()
        sizes = [signature.sizeof_stream_item(port) for port in range(len(OUTPUTS))]
        outputs = gr.io_signature.makev(len(sizes), len(sizes), sizes)
        super().__init__("uplink_receiver", self.estimator.input_signature(), outputs)
        ports = self._chain.connect(self, {"received": (self, 0)})
        for index, stream in enumerate(OUTPUTS):
            self.connect(ports[stream], (self, index))
        skip_ports(self, self.combiner, outputs=range(len(OUTPUTS)))  # Any may stay unconnected.
        for name, block in [("control", self.combiner), ("refine", self.estimator)]:
            native.forward_messages(self._impl, name, block, "control")

    def configure(self, refine: int | None = None, **change: Any) -> None:
        """Change the combiner's keys and `refine`, or none of them if one is refused."""
        if refine is not None:
            OPTIONS["refine"].check(native.whole_number("refine", refine), self._network.size)
        self.combiner.configure(**change)
        self.estimator.configure(refine=refine)

    def raise_error(self) -> None:
        for block in self._chain.own:
            block.raise_error()
