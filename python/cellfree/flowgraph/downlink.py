# SPDX-License-Identifier: GPL-3.0-or-later
"""The precoder as a block, and the wires from it to the users' symbols."""

from __future__ import annotations

import os
from collections.abc import Mapping
from typing import Any

from .. import cellfree_python as native
from ..link.downlink.planning import Planner, native_precoder, precoder_spec
from ..link.receivers import ReceiverSpec
from ..model.network import Network
from .blocks import Costed, load_spec
from .chain import Port, wanted_ports, wire
from .coded import decoder

# Each block's inputs and outputs.
_STREAMS = {
    "combiner": (["received", "data", "state"], ["air", "weights", "power", "selection"]),
    "emulator": (["air", "weights"], ["heard", "gains"]),
    "equaliser": (["heard"], ["symbols", "predicted", "variance"]),
    "decoder": (["symbols", "variance"], ["symbols"]),
}


class precoder(Costed, native.PrecoderBase):
    """Any linear receiver by name, used to send. The further keys are those of `Precoder`.

    In 0: the uplink's received samples. In 1: the users' data, K wide (tau_d per block).
    In 2 (optional): a channel state to use in place of the estimate. Out 0: the APs' samples.
    Optional outputs: 1 weights, 2 each AP's power in mW, 3 AP selection.
    """

    def __init__(
        self,
        network: Network,
        receiver: str | ReceiverSpec = "pmmse",
        plugin: str | os.PathLike[str] = "",
        threads: int = 1,
        **power: Any,
    ) -> None:
        self._spec = spec = precoder_spec(load_spec(network, receiver, plugin), network)
        planner = Planner(spec, power, power.pop("training_blocks", None))
        super().__init__(network.downlink, *native_precoder(spec), planner, threads)


class DownlinkBlocks:
    """Precoder, emulator and equaliser, and on a coded link the decoders."""

    def __init__(self, link: Network, spec: ReceiverSpec, seed: int, threads: int) -> None:
        self._spec = spec
        self.blocks: dict[str, Any] = {
            "combiner": precoder(link, spec, threads=threads),
            "emulator": native.downlink_emulator(link, seed, threads),
            "equaliser": native.equaliser(link),
        }
        if link.coding:
            self.blocks["decoder"] = decoder(link, spec.stages.ldpc_iterations, threads)
        self.own = [*self.blocks.values()]

    def connect(self, flowgraph: Any, given: Mapping[str, Port]) -> dict[str, Port]:
        """As for a receiver, but they also take the port of the `data`."""
        ports = wanted_ports(self._spec, given)
        for name, block in self.blocks.items():
            inputs, outputs = _STREAMS[name]
            ports |= wire(flowgraph, block, [one for one in inputs if one in ports], outputs, ports)
        return ports
