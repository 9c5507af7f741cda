# SPDX-License-Identifier: GPL-3.0-or-later
"""The whole uplink as one flowgraph, with several receivers on the same frames."""

import threading
import time
from collections import Counter
from collections.abc import Sequence
from typing import Any

from gnuradio import gr

from .. import cellfree_python as native
from ..blocks import combiner
from ..network import Network
from ..receivers import ReceiverSpec

KINDS = ("measured", "predicted", "ideal")


class Branch:
    """One receiver and its meter."""

    def __init__(self, network: Network, spec: ReceiverSpec) -> None:
        self.spec = spec
        self.combiner = combiner(network, spec.text)
        self.meter = native.link_meter(network)

    def figures(self, kind: str) -> native.Figures | None:
        # The ideal SINR assumes a cancellation that other receivers do not attempt.
        if kind == "ideal" and not self.spec.type.cancels:
            return None
        return self.meter.average(kind)

    def counts(self) -> dict[str, int]:
        combined = self.combiner.counts()
        return self.meter.counts() | {"diverged_blocks": combined["diverged_blocks"]}

    def report(self) -> dict[str, Any]:
        """The averages so far, in the form of `cellfree run --json`."""
        means = {kind: self.figures(kind) for kind in KINDS}
        return {
            "spec": self.spec.text,
            "settings": self.spec.settings,
            "sum_se": {kind: mean and mean.sum_se for kind, mean in means.items()},
            "aps_selected": self.meter.aps_selected(),
            "ber": None,
            "user_se": {kind: mean and mean.user_se.tolist() for kind, mean in means.items()},
            "user_sinr_db": {kind: mean and mean.sinr_db.tolist() for kind, mean in means.items()},
            "counts": self.counts(),
        }


class Link:
    """Source, emulator and estimator, then a `Branch` per receiver.

    Its blocks do not log: `notices` and `raise_error` say what they would.
    """

    def __init__(
        self, network: Network, receivers: Sequence[ReceiverSpec], blocks: int, seed: int
    ) -> None:
        network.size.require_memory_for(len(receivers))
        self.source = native.user_source(network, seed=seed, blocks=blocks)
        emulator = native.channel_emulator(network, seed=seed)
        estimator = native.channel_estimator(network)
        self.branches = [Branch(network, spec) for spec in receivers]
        self.blocks: list[native.framed_block] = [self.source, emulator, estimator]

        self._flowgraph = gr.top_block("cellfree")
        connect = self._flowgraph.connect
        connect(self.source, emulator, estimator)
        for branch in self.branches:
            self.blocks += [branch.combiner, branch.meter]
            for port in range(2):
                connect((estimator, port), (branch.combiner, port))
            connect(branch.combiner, branch.meter)
            connect((self.source, 1), (branch.meter, 1))
            for port in range(1, 4):
                connect((branch.combiner, port), (branch.meter, port + 1))
        for block in self.blocks:
            block.set_log_level("off")

        self._waiter = threading.Thread(target=self._wait_for_end, daemon=True)
        self._start_time = 0.0
        self._end_time: float | None = None

    def start(self) -> None:
        self._start_time = time.perf_counter()
        self._flowgraph.start()
        self._waiter.start()

    def wait(self, timeout_s: float | None = None) -> bool:
        """Whether the flowgraph has ended within this time."""
        self._waiter.join(timeout_s)
        return not self._waiter.is_alive()

    def abort(self) -> None:
        """Stop without draining, so that receivers may end on different blocks."""
        self._flowgraph.stop()

    def raise_error(self) -> None:
        for block in self.blocks:
            block.raise_error()

    def blocks_done(self) -> int:
        return min(branch.meter.counts()["blocks"] for branch in self.branches)

    def blocks_per_second(self) -> float:
        return self.blocks_done() / ((self._end_time or time.perf_counter()) - self._start_time)

    def notices(self) -> list[str]:
        counts = sum((Counter(block.counts()) for block in self.blocks), Counter[str]())
        return [notice for event, notice in native.notices.items() if counts[event]]

    def _wait_for_end(self) -> None:
        self._flowgraph.wait()
        self._end_time = time.perf_counter()
