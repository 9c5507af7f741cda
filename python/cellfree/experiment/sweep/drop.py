# SPDX-License-Identifier: GPL-3.0-or-later
"""What a worker does: all receivers of one case, on the same frames of one drop."""

import math
import time
import warnings
from collections import Counter
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from ... import cellfree_python as native
from ...link.arrays import Channel, Receiver
from ...link.meter import measure
from ...link.receivers import ReceiverSpec
from ...link.report import Report, receiver_report
from ...model.checks import LinkWarning
from ...model.network import Network
from .plan import Case, Length

CHUNK_BYTES = 2 << 20
Samples = NDArray[np.complex64]


class _Run:
    """One receiver's running means."""

    def __init__(self, network: Network, spec: ReceiverSpec) -> None:
        self._spec = spec
        self._receiver = Receiver(network, spec)
        self._tallies = {kind: native.Tally(network.size, kind) for kind in self._receiver.kinds}
        self._counts: Counter[str] = Counter()
        self._links = 0
        self.errors = native.ErrorCounter(network.size) if spec.carries_bits(network) else None

    def add(self, data: Samples, frames: Samples, state: Samples | None) -> None:
        result = self._receiver.process(frames, state)
        sinr = {"predicted": result.sinr, "ideal": result.ideal}
        if "measured" in self._tallies:
            measured = measure(self._receiver.network, result.symbols, data).sinr
            if measured is None:
                self._counts["unmeasured_blocks"] += len(data)
            else:
                sinr["measured"] = measured
        for kind in self._tallies.keys() & sinr.keys():
            self._tallies[kind].add(sinr[kind])
        if self.errors:
            self.errors.add(self._receiver.network, result.symbols, data, result.variance)
        self._links += np.count_nonzero(result.selected)
        self._counts["blocks"] += len(data)

    def report(self, on_the_way: Counter[str]) -> Report:
        means = [tally.average() for tally in self._tallies.values()]
        return receiver_report(
            self._spec,
            {mean.kind: mean for mean in means if mean.blocks},
            self._links / (self._counts["blocks"] * self._receiver.network.users),
            self._counts + self._receiver.counts + on_the_way,
            self._receiver.adaptation(),
            self.errors.of_all() if self.errors else None,
            self._receiver.cost(),
        )


def _chunks(
    channel: Channel, seed: int, blocks: int
) -> Iterator[tuple[Samples, Samples, Samples | None]]:
    """Data, frames and any given state, a few blocks at a time to keep memory flat."""
    network = channel.network
    block_bytes = 8 * network.antennas * (network.tau_c + network.users)
    step = max(1, CHUNK_BYTES // (block_bytes + 8 * network.tau_c * network.users))
    step, blocks = network.whole_frames(step), network.whole_frames(blocks)
    for first in range(0, blocks, step):
        count = min(step, blocks - first)
        data = network.data(count, seed, first)
        state = None if network.estimate_error_db is None else channel.noisy_state(count, first)
        yield data, channel.transmit(data), state


def evaluate_drop(case: Case, seed: int, length: Length) -> dict[str, Report]:
    deadline = time.monotonic() + (length.seconds or math.inf)
    stopped_by = "blocks"
    network = case.scenario.drop(seed)
    channel = Channel(network, seed)
    runs = {text: _Run(network, spec) for text, spec in case.receivers.items()}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", LinkWarning)  # The reports carry the counts.
        for chunk in _chunks(channel, seed, length.blocks):
            for run in runs.values():
                run.add(*chunk)
            counters = [run.errors for run in runs.values() if run.errors]
            if (
                length.errors
                and counters
                and all(c.of_all()["bit_errors"] >= length.errors for c in counters)
            ):
                stopped_by = "errors"
                break
            if time.monotonic() > deadline:
                stopped_by = "seconds"
                break
    return {
        text: run.report(channel.counts) | {"stopped_by": stopped_by} for text, run in runs.items()
    }


def evaluate_drops(
    case: Case, seeds: list[int], length: Length, version: str
) -> tuple[list[dict[str, Report]], float]:
    """Each drop's reports, and the seconds that one drop took."""
    if version != native.version:
        raise RuntimeError(f"a worker has gr-cellfree {native.version}, and this sweep {version}")
    start = time.perf_counter()
    reports = [evaluate_drop(case, seed, length) for seed in seeds]
    return reports, (time.perf_counter() - start) / len(seeds)
