# SPDX-License-Identifier: GPL-3.0-or-later
"""A receiver's stages as blocks, and the wires between them."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from .. import cellfree_python as native
from ..link.receivers import ReceiverSpec
from ..model.network import Network
from .blocks import combiner
from .coded import coded_receiver

Port = tuple[Any, int]
OUTPUTS = ("symbols", "predicted", "ideal", "selection", "variance")


@dataclass(frozen=True)
class _Stage:
    make: Callable[[Network, ReceiverSpec, dict[str, Any], int], Any]
    inputs: tuple[str, ...]
    outputs: tuple[str, ...]


_STAGES = {
    "estimator": _Stage(
        lambda net, spec, options, n: native.channel_estimator(net, threads=n, **options),
        ("received",),
        ("samples", "state"),
    ),
    "combiner": _Stage(
        lambda net, spec, options, n: combiner(net, spec.combiner_alone(), threads=n),
        ("samples", "state"),
        OUTPUTS,
    ),
    "tracker": _Stage(
        lambda net, spec, options, n: native.phase_tracker(net, n),
        ("symbols", "predicted"),
        ("symbols",),
    ),
}


class ReceiverBlocks:
    """A block for each stage of a spec. Those that replace a stream hide the earlier one.

    Receivers that get the same `shared` dict use one estimator wherever its options are equal.
    """

    def __init__(
        self,
        network: Network,
        spec: ReceiverSpec,
        threads: int,
        shared: dict[str, Any] | None = None,
    ) -> None:
        self.blocks: dict[str, Any] = {}
        self.own: list[Any] = []
        """The blocks that no earlier receiver has."""
        for name, options in spec.chain(network).items():
            pool = shared if shared is not None and name == "estimator" else {}
            if (key := repr(options)) not in pool:
                pool[key] = _STAGES[name].make(network, spec, options, threads)
                self.own.append(pool[key])
            self.blocks[name] = pool[key]

    def connect(self, flowgraph: Any, given: Mapping[str, Port]) -> dict[str, Port]:
        """Wire them to the `received` port, and any `state`. Returns each stream's last port."""
        ports = dict(given)
        for name, block in self.blocks.items():
            for index, stream in enumerate(_STAGES[name].inputs if block in self.own else ()):
                flowgraph.connect(ports[stream], (block, index))
            ports |= {stream: (block, i) for i, stream in enumerate(_STAGES[name].outputs)}
            ports |= given
        return ports


class CodedBlocks:
    """The same for a coded link. The turbo loop ties its stages together, so they are one block."""

    def __init__(self, network: Network, spec: ReceiverSpec, threads: int) -> None:
        self._block = coded_receiver(network, spec, threads=threads)
        self.blocks: dict[str, Any] = dict.fromkeys(
            ["estimator", "combiner", "decoder"], self._block
        )
        self.own: list[Any] = [self._block]

    def connect(self, flowgraph: Any, given: Mapping[str, Port]) -> dict[str, Port]:
        for index, stream in enumerate(["received", "state"]):
            if stream in given:
                flowgraph.connect(given[stream], (self._block, index))
        return {stream: (self._block, i) for i, stream in enumerate(OUTPUTS)} | dict(given)
