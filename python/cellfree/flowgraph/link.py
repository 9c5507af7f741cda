# SPDX-License-Identifier: GPL-3.0-or-later
"""The whole link as one flowgraph, with several receivers side by side."""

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
from ..link.report import notices
from ..model.network import Network
from ..model.progress import doing
from .air import ap_front_end
from .branch import Branch as Branch
from .chain import CodedBlocks, Port, ReceiverBlocks
from .coded import coded_source
from .downlink import DownlinkBlocks
from .hier import air_blocks, keep_in_step

# An emulated link loses no feedback, and giving up on a slow receiver would change the figures.
FEEDBACK_TIMEOUT_S = 1e9


@dataclasses.dataclass(eq=False)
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
    takes_feedback: bool = False
    """Whether the source sends what one receiver's results call for."""
    front_end: ap_front_end | None = None
    """The one in the chain, if radios' samples are its source."""
    has_truth: bool = False
    """Whether the last of the chain is an emulator that gives the true channel state."""
    seed: int | None = None
    """That emulator's, which a downlink needs to meet the same fading."""

    @classmethod
    @doing("setting up the channel")
    def emulated(cls, network: Network, blocks: int, seed: int, threads: int = 1) -> "Feed":
        source = (
            coded_source(network, seed, blocks, FEEDBACK_TIMEOUT_S)
            if network.coding
            else native.user_source(network, seed=seed, blocks=blocks)
        )
        chain = [source, *air_blocks(network, seed, threads).values()]
        feed = cls(source, chain, (source, 1), network.estimate_error_db is not None)
        feed.takes_feedback, feed.has_truth = network.needs_feedback, network.ofdm is None
        feed.seed = seed
        return feed

    def connect(self, flowgraph: gr.top_block) -> dict[str, Port]:
        """Wire its blocks, and return the ports that receivers take."""
        for pair in itertools.pairwise(self.chain):
            flowgraph.connect(*pair)
        last = self.chain[-1]
        if not self.gives_state:
            return {"received": (last, 0)} | ({"truth": (last, 1)} if self.has_truth else {})
        unused = stock.null_sink(last.output_signature().sizeof_stream_item(1))
        flowgraph.connect((last, 1), unused)
        return {"received": (last, 0), "state": (last, 2)}


class Link:
    """A `Feed`, then a `Branch` per receiver. Receivers share an estimator where they can.

    `feed` may be a list with one for each receiver, as feedback and two directions need it.
    Its blocks do not log: `notices` and `raise_error` say what they would.
    """

    @doing("setting up the receivers")
    def __init__(
        self,
        network: Network,
        receivers: Sequence[ReceiverSpec],
        feed: Feed | Sequence[Feed],
        threads: int = 1,
    ) -> None:
        network.size.require_memory_for(len(receivers) * threads)
        each = [feed] * len(receivers) if isinstance(feed, Feed) else list(feed)
        self._feeds = list(dict.fromkeys(each))
        self.network, self.source = network, self._feeds[0].source
        self._flowgraph = gr.top_block("cellfree")
        self.blocks: list[native.framed_block] = [b for one in self._feeds for b in one.chain]
        self.branches: list[Branch] = []

        ports = {one: one.connect(self._flowgraph) for one in self._feeds}
        shared: dict[str, Any] = {}
        sent = {}
        for spec, own in zip(receivers, each, strict=True):
            side, given = spec.side_of(network), ports[own]
            chain = _chain(side, spec, own, threads, shared)
            sent[own] = side, (own.source, 1)
            self.branches.append(branch := Branch(side, spec, chain, own.data, own.chain))
            self.blocks += branch.connect(self._flowgraph, given)
            if own.takes_feedback:
                self._flowgraph.msg_connect(branch.decoder, "feedback", own.source, "feedback")
        keep_in_step(self._flowgraph, [*sent.values()])
        for block in self.blocks:
            block.set_log_level("off")

        self._waiter = threading.Thread(target=self._wait_for_end, daemon=True)
        self._start_time = 0.0
        self._end_time: float | None = None

    @classmethod
    def emulated(
        cls,
        network: Network,
        receivers: Sequence[ReceiverSpec],
        blocks: int,
        seed: int,
        threads: int = 1,
    ) -> "Link":
        """All receivers get the same fading and noise, and if they can, the same frames."""
        owners = [(s.is_precoder, i * network.needs_feedback) for i, s in enumerate(receivers)]
        feeds = {
            owner: Feed.emulated(spec.side_of(network), blocks, seed, threads)
            for owner, spec in dict(zip(owners, receivers, strict=True)).items()
        }
        return cls(network, receivers, [feeds[owner] for owner in owners], threads)

    @property
    def has_own_transmissions(self) -> bool:
        return len(self._feeds) > len({branch.spec.direction for branch in self.branches})

    def record(self, sink: native.framed_block) -> None:
        """Give the first receiver's samples to this sink too. If it fails, the link ends."""
        sink.set_log_level("off")
        self._flowgraph.connect(self._feeds[0].chain[-1], sink)
        self.blocks.append(sink)

    def attach(self, display: Any) -> None:
        """Wire in a `dashboard` whose controls act on every JAPSIC and every estimator."""
        connect, msg_connect = self._flowgraph.connect, self._flowgraph.msg_connect
        for index, feed in enumerate(self._feeds):
            connect((feed.source, 1), (display, index))
            msg_connect(display, "network", feed.source, "network")
        for index, branch in enumerate(self.branches):
            for group, stream in enumerate(["symbols", "predicted", "selection"]):
                port = len(self._feeds) + group * len(self.branches) + index
                connect(branch.ports[stream], (display, port))
            if branch.spec.name == "japsic":
                msg_connect(display, "control", branch.combiner, "control")
        refinable = [b for b in self.branches if not b.decoder and not b.spec.is_precoder]
        for estimator in {branch.estimator for branch in refinable}:
            msg_connect(display, "refine", estimator, "control")

    def watch(self, displays: Sequence[Any]) -> None:
        """Wire in a `signal_dashboard` for each receiver."""
        feed = self._feeds[0]
        for branch, display in zip(self.branches, displays, strict=True):
            probe = native.SignalProbe(self.network)
            for index, stream in enumerate(["received", "symbols", "predicted"]):
                self._flowgraph.connect(branch.ports[stream], (probe, index))
            for sender in filter(None, [probe, feed.front_end]):
                self._flowgraph.msg_connect(sender, "status", display, "status")
            probe.set_log_level("off")

    def pace(self, items_per_second: float) -> None:
        """Let the source run no faster."""
        size = self.source.output_signature().sizeof_stream_item(0)
        throttle = stock.throttle(size, items_per_second)
        self._flowgraph.connect(self.source, throttle, stock.null_sink(size))

    def start(self) -> None:
        self._start_time = time.perf_counter()
        self._flowgraph.start()
        self._waiter.start()

    def wait(self, timeout_s: float | None = None) -> bool:
        """Whether the flowgraph has ended within this time."""
        self._waiter.join(timeout_s)
        return not self._waiter.is_alive()

    def finish(self) -> None:
        """End the sources, so that the flowgraph drains."""
        for feed in self._feeds:
            feed.source.finish()

    def abort(self) -> None:
        """Stop without draining, so that receivers may end on different blocks."""
        self._flowgraph.stop()

    def raise_error(self) -> None:
        for block in self.blocks:
            block.raise_error()

    def blocks_done(self) -> int:
        return min(int(branch.meter.counts()["blocks"]) for branch in self.branches)

    def blocks_per_second(self) -> float:
        return self.blocks_done() / ((self._end_time or time.perf_counter()) - self._start_time)

    def notices(self) -> list[str]:
        counts = sum((Counter(block.counts()) for block in self.blocks), Counter[str]())
        return notices(counts) + [note for feed in self._feeds for note in feed.notes()]

    def _wait_for_end(self) -> None:
        self._flowgraph.wait()
        self._end_time = time.perf_counter()


def _chain(
    network: Network, spec: ReceiverSpec, feed: Feed, threads: int, shared: dict[str, Any]
) -> ReceiverBlocks | CodedBlocks | DownlinkBlocks:
    if spec.is_precoder:
        assert feed.seed is not None
        return DownlinkBlocks(network, spec, feed.seed, threads)
    if network.coding:
        return CodedBlocks(network, spec, threads)
    return ReceiverBlocks(network, spec, threads, shared)
