# SPDX-License-Identifier: GPL-3.0-or-later
"""Time per coherence block of each stage, through the array API on one thread."""

import functools
import statistics
import time
from collections.abc import Callable, Sequence
from typing import Any

from ..arrays import Channel, Receiver
from ..meter import measure
from ..network import Network

BATCH_BLOCKS = 32
BATCH_BYTES = 64 << 20
LEAST_CALLS = 3
ROUNDS = 4


def time_stages(
    network: Network, receivers: Sequence[str], seed: int, seconds: float
) -> list[dict[str, Any]]:
    """Each stage's best and median call in microseconds per block, after `seconds` on each.

    A receiver's time covers the estimator, the weights, both SINRs and the symbols.
    """
    block_bytes = 8 * network.tau_c * (network.antennas + network.users)
    blocks = max(1, min(BATCH_BLOCKS, BATCH_BYTES // block_bytes))
    channel = Channel(network, seed)
    data = network.data(blocks, seed)
    frames = channel.transmit(data)

    jobs: dict[str, Callable[[], object]] = {
        "source": lambda: network.data(blocks, seed),
        "emulator": lambda: channel.transmit(data),
    }
    for spec in receivers:
        jobs[spec] = functools.partial(Receiver(network, spec).process, frames)
    symbols = Receiver(network, "mf").process(frames).symbols
    jobs["meter"] = lambda: measure(network, symbols, data)

    rows = [{"stage": stage, **_per_block(job, blocks, seconds)} for stage, job in jobs.items()]
    if network.estimate_error_db is None:
        plain, refining = Receiver(network, "mf"), Receiver(network, f"mf:refine={ROUNDS}")
        before, after = (
            _per_block(functools.partial(receiver.process, frames), blocks, seconds)
            for receiver in (plain, refining)
        )
        if not refining.counts["unrefined_blocks"]:
            rows.append(
                {"stage": "refine, per round"} | {k: (after[k] - before[k]) / ROUNDS for k in after}
            )
    return rows


def _per_block(job: Callable[[], object], blocks: int, seconds: float) -> dict[str, Any]:
    times_us = [1e6 * call_s / blocks for call_s in _time_calls(job, seconds)]
    return {"best_us": min(times_us), "median_us": statistics.median(times_us)}


def _time_calls(job: Callable[[], object], seconds: float) -> list[float]:
    times: list[float] = []
    deadline = time.perf_counter() + seconds
    while len(times) < LEAST_CALLS or time.perf_counter() < deadline:
        start = time.perf_counter()
        job()
        times.append(time.perf_counter() - start)
    return times
