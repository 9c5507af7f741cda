# SPDX-License-Identifier: GPL-3.0-or-later
"""A receiver's stages as blocks, and the wires between them."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from .. import cellfree_python as native
from ..link.receivers import ReceiverSpec
from ..model.network import Network
from .blocks import channel_estimator, combiner
from .coded import coded_receiver

Port = tuple[Any, int]
OUTPUTS = ("symbols", "predicted", "ideal", "selection", "variance")


@dataclass(frozen=True)
class _Stage:
    make: Callable[[Network, ReceiverSpec, dict[str, Any], int], Any]
    inputs: tuple[str, ...]
    outputs: tuple[str, ...]


def _estimator(network: Network, spec: ReceiverSpec, options: dict[str, Any], threads: int) -> Any:
    if "estimator" in spec.own:
        options = options | {"estimator": spec}
    elif spec.takes_truth:  # It then only takes the pilots off the samples.
        options = {}
    return channel_estimator(network, threads=threads, **options)


def wire(
    flowgraph: Any,
    block: Any,
    inputs: Sequence[str],
    outputs: Sequence[str],
    ports: Mapping[str, Port],
) -> dict[str, Port]:
    """Connects these streams of `ports` to the block's inputs, and returns its outputs by name."""
    for index, stream in enumerate(inputs):
        flowgraph.connect(ports[stream], (block, index))
    return {stream: (block, index) for index, stream in enumerate(outputs)}


def wanted_ports(spec: ReceiverSpec, given: Mapping[str, Port]) -> dict[str, Port]:
    """A receiver is wired to the port `truth` only if it asks for that by name."""
    ports = {stream: port for stream, port in given.items() if stream != "truth"}
    if spec.takes_truth and "truth" not in given:
        raise ValueError(
            f"receiver {spec.text!r} needs the true channel, which only an emulator's output 1 has"
        )
    return ports | {"state": given["truth"]} if spec.takes_truth else ports


_STAGES = {
    "estimator": _Stage(_estimator, ("received",), ("samples", "state")),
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
        self._spec = spec
        self.blocks: dict[str, Any] = {}
        self.own: list[Any] = []
        """The blocks that no earlier receiver has."""
        for name, options in spec.chain(network).items():
            pool = shared if shared is not None and name == "estimator" else {}
            if (key := repr([options, spec.own.get("estimator")])) not in pool:
                pool[key] = _STAGES[name].make(network, spec, options, threads)
                self.own.append(pool[key])
            self.blocks[name] = pool[key]

    def connect(self, flowgraph: Any, given: Mapping[str, Port]) -> dict[str, Port]:
        """Wire them to the `received` port, and any `state`. Returns each stream's last port."""
        ports = dict(given := wanted_ports(self._spec, given))
        for name, block in self.blocks.items():
            inputs = _STAGES[name].inputs if block in self.own else ()
            ports |= wire(flowgraph, block, inputs, _STAGES[name].outputs, ports)
            ports |= given
        return ports


class CodedBlocks:
    """The same for a coded link. The turbo loop ties its stages together, so they are one block."""

    def __init__(self, network: Network, spec: ReceiverSpec, threads: int) -> None:
        self._spec = spec
        self._block = coded_receiver(network, spec, threads=threads)
        self.blocks: dict[str, Any] = dict.fromkeys(
            ["estimator", "combiner", "decoder"], self._block
        )
        self.own: list[Any] = [self._block]

    def connect(self, flowgraph: Any, given: Mapping[str, Port]) -> dict[str, Port]:
        given = wanted_ports(self._spec, given)
        inputs = [stream for stream in ("received", "state") if stream in given]
        return wire(flowgraph, self._block, inputs, OUTPUTS, given) | dict(given)
