# SPDX-License-Identifier: GPL-3.0-or-later
"""What the compiled module offered before its stages became one chain."""

from typing import Any

from .. import cellfree_python as native
from ..link.custom import OPTIONS

max_refine = OPTIONS["refine"].high
estimator_names = OPTIONS["estimator"].choices


def measure(network: native.NetworkBase, symbols: Any, data: Any, sinr: Any) -> dict[str, int]:
    return native.SinrMeter(network.size).measure(symbols, data, None, sinr)


class ReceiverKernel(native.ReceiveChain):
    def __init__(
        self,
        network: native.NetworkBase,
        receiver: native.ReceiverType,
        options: dict[str, Any],
        estimator: str,
        refine: int,
        threads: int,
    ) -> None:
        stages = {"estimator": estimator, "refine": refine}
        super().__init__(network, receiver, options | stages, threads)

    def process(
        self, first_block: int, estimates: bool, /, *given: Any, **_: Any
    ) -> dict[str, int]:
        names = ("frames", "state", "symbols", "predicted", "ideal", "selected", "variance")
        return super().process(first_block, estimates, **dict(zip(names, given, strict=True)))


class TrackerKernel:
    def __init__(self, network: native.NetworkBase, threads: int) -> None:
        self._network, self._threads = network, threads

    def track(self, first_block: int, symbols: Any, sinr: Any) -> None:
        native._track(self._network, self._threads, first_block, symbols, sinr)
