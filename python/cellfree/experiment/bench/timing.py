# SPDX-License-Identifier: GPL-3.0-or-later
"""Timing on a machine whose speed drifts: rivals take turns, so all see the same drift."""

import time
from collections.abc import Callable, Hashable, Mapping
from typing import TypeVar

from ... import cellfree_python as native
from ...model.network import Network

BATCH_BLOCKS = 32
BATCH_BYTES = 16 << 20
Key = TypeVar("Key", bound=Hashable)
Value = TypeVar("Value")
Job = Callable[[], list[float]]
"""It does some blocks, and returns the seconds of each."""


def batch_blocks(network: Network) -> int:
    """Blocks per call: enough to hide the cost of the call, in little memory."""
    block_bytes = 8 * network.tau_c * (network.antennas + network.users)
    return max(2, min(BATCH_BLOCKS, BATCH_BYTES // block_bytes))


def seconds_of(call: Callable[[], object]) -> float:
    start = time.perf_counter()
    call()
    return time.perf_counter() - start


def block_seconds(call: Callable[[], object], blocks: int) -> list[float]:
    """Each block's own time, plus an equal share of the rest of the call."""
    own: list[float] = []
    whole = seconds_of(lambda: own.extend(native.time_blocks(call)))
    share = (whole - sum(own)) / blocks
    return [share + sum(own[block::blocks]) for block in range(blocks)]  # A tracker comes second.


def take_turns(
    jobs: Mapping[Key, Callable[[], Value]], seconds: float, turns: int = 5
) -> dict[Key, list[Value]]:
    """Each job's results over about `seconds` of its own. Each runs at least once."""
    results: dict[Key, list[Value]] = {key: [] for key in jobs}
    spent = dict.fromkeys(jobs, 0.0)
    for turn in range(1, turns + 1):
        for key, job in jobs.items():
            while spent[key] < seconds * turn / turns:
                start = time.perf_counter()
                results[key].append(job())
                spent[key] += time.perf_counter() - start
    return results
