# SPDX-License-Identifier: GPL-3.0-or-later
"""The mode that never waits longer than a deadline, and never holds a sender back."""

import math
import time
from dataclasses import dataclass, field

from ..model.network import Network
from .frames import BadFrame, Kind, Reply, Samples
from .gatherer import Gatherer, Group, Parts
from .sockets import MOMENT_MS, Keys

PENDING_BYTES = 64 << 20
SILENCE_S = 1.0
FARTHEST_AHEAD = 100_000


@dataclass
class _Pending:
    due: float
    parts: Parts = field(default_factory=list)
    aps: int = 0


class RealTimeGatherer(Gatherer):
    """A block goes on when all APs are in, or `deadline_s` after its first frame came."""

    def __init__(self, network: Network, address: object, keys: Keys, deadline_s: float) -> None:
        super().__init__(network, address, keys)
        self._deadline_s = deadline_s
        self._capacity = min(max(PENDING_BYTES // self._parser.largest, 2), 4096)
        self._pending: dict[int, _Pending] = {}
        self._passed = self._newest = -1
        self._newest_time = self._accepted_time = -math.inf
        self._any_ended = False

    def _greeting(self, _group: Group) -> Reply:
        if self._newest < 0:
            return Reply(Kind.CLOCK)
        return Reply(Kind.CLOCK, 1, self._newest, time.monotonic() - self._newest_time)

    def _accept(self, group: Group, sequence: int, number: int, samples: Samples | None) -> None:
        if samples is None:
            group.ended = self._any_ended = True
            self._reply(group.identity, Reply(Kind.DONE))
            return
        for index in range(len(samples)):
            self._accept_block(group, number + index, samples[index : index + 1])

    def _accept_block(self, group: Group, number: int, samples: Samples) -> None:
        now = time.monotonic()
        if now > self._accepted_time + self._deadline_s + SILENCE_S and not self._pending:
            self._passed = self._newest = number - 1  # Nobody else counts any more.
        if number > self._newest + FARTHEST_AHEAD:
            raise BadFrame(
                "mismatched", f"block {number} is far ahead of the others' {self._newest}"
            )
        if number <= self._passed or (
            number not in self._pending and len(self._pending) >= 2 * self._capacity
        ):
            self.counts["late"] += 1
            self._reply(group.identity, self._greeting(group))
            return
        block = self._pending.setdefault(number, _Pending(now + self._deadline_s))
        if any(aps.start < group.aps.stop and group.aps.start < aps.stop for aps, _ in block.parts):
            raise BadFrame("mismatched", "a block has come twice")
        block.parts.append((group.aps, samples))
        block.aps += len(group.aps)
        self._accepted_time = now
        if number > self._newest:
            self._newest, self._newest_time = number, now

    def _take_blocks(self) -> tuple[int, Parts] | None:
        if not self._pending:
            return None
        number = min(self._pending)
        block = self._pending[number]
        ready = block.aps == self._network.aps or time.monotonic() >= block.due
        if not (ready or len(self._pending) > self._capacity):
            return None
        self._passed = number
        return number, self._pending.pop(number).parts

    def _patience_ms(self) -> float:
        due = self._pending[min(self._pending)].due if self._pending else math.inf
        return math.ceil(min(max(1e3 * (due - time.monotonic()), 0), MOMENT_MS))

    def _lose(self, group: Group) -> None:
        del self.groups[group.identity]

    def _is_over(self) -> bool:
        return self._any_ended and not self._pending and all(g.ended for g in self.groups.values())
