# SPDX-License-Identifier: GPL-3.0-or-later
"""The whole uplink as one flowgraph, with several receivers on the same frames."""

import dataclasses
import itertools
import threading
import time
from collections import Counter
from collections.abc import Callable, Sequence
from typing import Any

from gnuradio import blocks as stock
from gnuradio import gr

from .. import cellfree_python as native
from ..link.receivers import ReceiverSpec
from ..link.report import Report, notices, receiver_report
from ..model.network import Network
from .blocks import combiner
from .hier import air_blocks


@dataclasses.dataclass
class Feed:
    """Where a link's received samples come from, and what its meters may know."""

    source: Any
    """It has `finish`, which lets the flowgraph drain."""
    chain: list[Any]
    """To be connected in a row; the last gives the samples."""
    data: tuple[Any, int] | int | None
    """The port of the sent data, or their seed. Without either, nothing is measured."""
    gives_state: bool = False
    notes: Callable[[], list[str]] = list

    @classmethod
    def emulated(cls, network: Network, blocks: int, seed: int, threads: int = 1) -> "Feed":
        source = native.user_source(network, seed=seed, blocks=blocks)
        chain = [source, *air_blocks(network, seed, threads).values()]
        return cls(source, chain, (source, 1), network.estimate_error_db is not None)


class Branch:
    """One receiver and its meters."""

    def __init__(
        self,
        network: Network,
        spec: ReceiverSpec,
        estimator: native.channel_estimator,
        threads: int,
        data: tuple[Any, int] | int | None,
    ) -> None:
        self.spec = spec
        self._network = network
        self.combiner = combiner(network, spec.combiner_alone(), threads=threads)
        self.estimator = estimator
        self.tracker = native.phase_tracker(network, threads) if spec.stages.tracking else None
        self.symbols = (self.tracker or self.combiner, 0)
        self._kinds = spec.kinds(network)
        seed = None if isinstance(data, tuple) else data
        self.meter = (
            native.predicted_meter(network) if data is None else native.link_meter(network, seed)
        )
        counts_bits = data is not None and spec.carries_bits(network)
        self.error_meter = native.error_meter(network, seed) if counts_bits else None

    def errors(self) -> dict[str, Any] | None:
        return self.error_meter.totals() if self.error_meter else None

    def figures(self, kind: str) -> native.Figures | None:
        return self.meter.average(kind) if kind in self._kinds else None

    def latest(self, kind: str) -> native.Figures | None:
        return self.meter.latest(kind) if kind in self._kinds else None

    def counts(self) -> dict[str, int]:
        combined = self.combiner.counts()
        own = ("diverged_blocks", "unreached_blocks")
        estimated = self.estimator.counts()
        return (
            self.meter.counts()
            | {event: combined[event] for event in own}
            | {event: estimated[event] for event in ("unrefined_blocks", "confused_blocks")}
        )

    def report(self) -> Report:
        """The averages so far."""
        figures = {kind: self.figures(kind) for kind in self._kinds}
        return receiver_report(
            self.spec,
            figures,
            self.meter.aps_selected(),
            self.counts(),
            self.combiner.adaptation(),
            self.errors(),
            self.spec.whole_cost(self._network, self.combiner.cost()),
        )


class Link:
    """A `Feed`, then a `Branch` per receiver. Equal `refine` and `estimator` share an estimator.

    Its blocks do not log: `notices` and `raise_error` say what they would.
    """

    def __init__(
        self, network: Network, receivers: Sequence[ReceiverSpec], feed: Feed, threads: int = 1
    ) -> None:
        network.size.require_memory_for(len(receivers) * threads)
        self.source, self._feed = feed.source, feed
        wanted = [(spec.stages.refine, threads, spec.stages.estimator) for spec in receivers]
        estimators = {key: native.channel_estimator(network, *key) for key in sorted({*wanted})}
        self.branches = [
            Branch(network, spec, estimators[key], threads, feed.data)
            for spec, key in zip(receivers, wanted, strict=True)
        ]
        self.blocks: list[native.framed_block] = [*feed.chain, *estimators.values()]

        self._flowgraph = gr.top_block("cellfree")
        connect, last = self._flowgraph.connect, feed.chain[-1]
        for pair in [*itertools.pairwise(feed.chain), *((last, e) for e in estimators.values())]:
            connect(*pair)
        if feed.gives_state:
            connect((last, 1), stock.null_sink(gr.sizeof_gr_complex * network.antennas))
        data = [feed.data] if isinstance(feed.data, tuple) else []
        for branch in self.branches:
            self.blocks.append(branch.combiner)
            connect(branch.estimator, branch.combiner)
            connect((last, 2) if feed.gives_state else (branch.estimator, 1), (branch.combiner, 1))
            if branch.tracker:
                self.blocks.append(branch.tracker)
                for port in (0, 1):
                    connect((branch.combiner, port), (branch.tracker, port))
            compared = [] if feed.data is None else [branch.symbols, *data]
            if not compared:  # Connected outputs may have no gap.
                connect(branch.symbols, stock.null_sink(gr.sizeof_gr_complex * network.users))
            for meter, ports in [(branch.meter, [1, 2, 3]), (branch.error_meter, [4])]:
                if meter:
                    self.blocks.append(meter)
                    inputs = [*compared, *((branch.combiner, p) for p in ports)]
                    for port, source in enumerate(inputs):
                        connect(source, (meter, port))
        for block in self.blocks:
            block.set_log_level("off")

        self._waiter = threading.Thread(target=self._wait_for_end, daemon=True)
        self._start_time = 0.0
        self._end_time: float | None = None

    def record(self, sink: native.framed_block) -> None:
        """Give the received samples to this sink too. If it fails, the link ends."""
        sink.set_log_level("off")
        self._flowgraph.connect(self._feed.chain[-1], sink)
        self.blocks.append(sink)

    def attach(self, display: Any) -> None:
        """Wire in a `dashboard` whose controls act on every JAPSIC and every estimator."""
        connect, msg_connect = self._flowgraph.connect, self._flowgraph.msg_connect
        connect((self.source, 1), display)
        msg_connect(display, "network", self.source, "network")
        for index, branch in enumerate(self.branches):
            for group, port in enumerate(
                [branch.symbols, (branch.combiner, 1), (branch.combiner, 3)]
            ):
                connect(port, (display, 1 + group * len(self.branches) + index))
            if branch.spec.name == "japsic":
                msg_connect(display, "control", branch.combiner, "control")
        for estimator in {branch.estimator for branch in self.branches}:
            msg_connect(display, "refine", estimator, "control")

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
        return notices(counts) + self._feed.notes()

    def _wait_for_end(self) -> None:
        self._flowgraph.wait()
        self._end_time = time.perf_counter()
