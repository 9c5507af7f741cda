# SPDX-License-Identifier: GPL-3.0-or-later
"""The mode that loses nothing: a sender waits for credit, and its end is confirmed."""

from collections import deque
from dataclasses import dataclass, field

from ..model.network import Network
from .frames import BadFrame, Header, Kind, Reply, Samples
from .gatherer import Gatherer, Group, Parts
from .sockets import QUEUED_FRAMES, Keys

WINDOW_BYTES = 8 << 20
WINDOW_BLOCKS = 256


@dataclass
class _Queue:
    runs: deque[tuple[int, Samples]] = field(default_factory=deque)
    """The number of the first of some consecutive blocks, and their samples."""
    received: int = 0
    taken: int = 0
    newest: int = -1
    credit: int = 0
    confirmed: bool = False


class LosslessGatherer(Gatherer):
    """It starts once every AP has a sender, and a block waits for all of them."""

    _keeps_order = _limits_senders = True
    _queued_frames = WINDOW_BLOCKS + QUEUED_FRAMES

    def __init__(self, network: Network, address: object, keys: Keys) -> None:
        super().__init__(network, address, keys)
        self._window = min(max(WINDOW_BYTES // self._parser.largest, 2), WINDOW_BLOCKS)
        self._queues: dict[Group, _Queue] = {}
        self._joined = 0

    def _admit(self, identity: bytes, aps: range, header: Header) -> Group:
        if header.kind != Kind.HELLO:
            raise BadFrame(
                "mismatched", "this sender has not greeted the CPU, or has lost its connection"
            )
        group = super()._admit(identity, aps, header)
        self._queues[group] = _Queue()
        self._joined += len(aps)
        return group

    def _greeting(self, group: Group) -> Reply:
        queue = self._queues[group]
        queue.credit = queue.taken + self._window
        return Reply(Kind.CREDIT, queue.credit, self._parser.most_blocks)

    def _accept(self, group: Group, sequence: int, number: int, samples: Samples | None) -> None:
        queue = self._queues[group]
        if sequence > queue.received:
            raise RuntimeError(f"{group} sent {sequence} blocks, but only {queue.received} came")
        if samples is None:
            group.ended = True
            self._answer(group, queue)
        elif (
            sequence != queue.received
            or sequence + len(samples) > queue.credit
            or number <= queue.newest
        ):
            raise BadFrame("mismatched", "a block is repeated, out of order, or beyond its credit")
        else:
            queue.runs.append((number, samples))
            queue.received, queue.newest = sequence + len(samples), number + len(samples) - 1

    def _take_blocks(self) -> tuple[int, Parts] | None:
        if self._joined < self._network.aps:
            return None
        active = [(g, queue) for g, queue in self._queues.items() if queue.runs or not g.ended]
        if not active or not all(queue.runs for _, queue in active):
            return None
        fronts = [queue.runs[0] for _, queue in active]
        number = min(first for first, _ in fronts)
        count = min(len(run) if first == number else first - number for first, run in fronts)
        parts = []
        for (group, queue), (first, run) in zip(active, fronts, strict=True):
            if first == number:
                parts.append((group.aps, run[:count]))
                queue.runs.popleft()
                if count < len(run):
                    queue.runs.appendleft((first + count, run[count:]))
                queue.taken += count
                self._answer(group, queue)
        return number, parts

    def _answer(self, group: Group, queue: _Queue) -> None:
        if not group.ended and queue.credit - queue.taken <= self._window // 2:
            self._reply(group.identity, self._greeting(group))
        elif group.ended and not queue.runs:
            queue.confirmed = True
            self._reply(group.identity, Reply(Kind.DONE))

    def _lose(self, group: Group) -> None:
        queue = self._queues[group]
        if queue.taken:
            if group.ended:
                return
            raise RuntimeError(
                f"{group} went away after {queue.received} blocks, without an end: the process "
                "has died, or the link to it"
            )
        if queue.confirmed and self._joined == self._network.aps:
            return
        # None of its blocks has been used, so another sender may start over.
        del self._queues[group], self.groups[group.identity]
        self._joined -= len(group.aps)

    def _is_over(self) -> bool:
        return self._joined == self._network.aps and all(q.confirmed for q in self._queues.values())
