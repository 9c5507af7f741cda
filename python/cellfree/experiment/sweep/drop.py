# SPDX-License-Identifier: GPL-3.0-or-later
"""What a worker does: all receivers of one case, on the same fading and noise of one drop."""

import abc
import contextlib
import math
import time
import warnings
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ... import cellfree_python as native
from ...link.arrays import Channel
from ...link.bound_figures import networks_during, with_bound
from ...link.receivers import ReceiverSpec
from ...link.report import Report, llr_rates, path_counts, receiver_report
from ...link.slots import Samples, Slot, SlotSource, given_state
from ...model.checks import LinkWarning
from ...model.coding import Coding, Grant
from ...model.network import Network
from ...scenario.energy import efficiency
from .plan import Case, Length
from .ways import Downlink, Uplink

CHUNK_BYTES = 2 << 20


class _Run(abc.ABC):
    """One receiver's running means, on the frames of this channel."""

    def __init__(self, spec: ReceiverSpec, channel: Channel, seed: int) -> None:
        self._spec, self._channel, self._network = spec, channel, channel.network
        self._way = (
            Downlink(self._network, spec, seed) if spec.is_precoder else Uplink(self._network, spec)
        )
        self._blocks = 0
        self._start_means()

    @abc.abstractmethod
    def errors_so_far(self) -> int | None:
        """What `Length.errors` counts; None if it carries no bits."""

    @abc.abstractmethod
    def report(self) -> Report: ...

    def _start_means(self) -> None:
        self._way.start_means(self._blocks)
        self._links = self._selections = 0

    def _receive(
        self, data: Samples, frames: Samples, state: Samples | None, grant: Grant | None = None
    ) -> Any:
        if self._spec.takes_truth:
            state = self._channel.state(len(data), self._blocks)
        result, selected = self._way.add(data, frames, state, grant)
        self._links += np.count_nonzero(selected)
        self._selections += len(data) * self._network.users
        self._blocks += len(data)
        return result

    def _report(
        self, counter: native.ErrorCounter | None, delivery: dict[str, Any] | None
    ) -> Report:
        errors = counter.of_all() if counter else None
        by_user = map(counter.of_user, range(self._network.users)) if counter else ()
        return self._way.own_report() | receiver_report(
            self._spec,
            self._way.figures(),
            self._links / self._selections,
            path_counts(self._blocks, [self._channel.counts, *self._way.counts]),
            self._way.chain.adaptation(),
            errors,
            self._way.chain.cost(),
            delivery,
            llr_rates(self._network, errors, by_user),
        )


class _UncodedRun(_Run):
    def __init__(self, spec: ReceiverSpec, channel: Channel, seed: int) -> None:
        network = channel.network
        self._errors = native.ErrorCounter(network.size) if spec.carries_bits(network) else None
        super().__init__(spec, channel, seed)

    def add(self, data: Samples, frames: Samples, state: Samples | None) -> None:
        first, result = self._blocks, self._receive(data, frames, state)
        for now, part in self._network._by_modulation(first, len(data)):
            if self._errors:
                self._errors.add(now, result.symbols[part], data[part], result.variance[part])

    def errors_so_far(self) -> int | None:
        return self._errors.of_all()["bit_errors"] if self._errors else None

    def report(self) -> Report:
        return self._report(self._errors, None)


class _CodedRun(_Run):
    def __init__(self, spec: ReceiverSpec, source: SlotSource, coding: Coding, seed: int) -> None:
        network = source.channel.network
        self.source = source
        self._coding = coding
        self._meter = native.GoodputMeter(network.size, coding.warm_up_slots)
        super().__init__(spec, source.channel, seed)

    def add(self, slot: Slot) -> None:
        if slot.grant.slot == self._coding.warm_up_slots:
            self._start_means()
        decoded = self._receive(slot.data, slot.frames, slot.state, slot.grant)
        if self._coding.needs_feedback:
            self.source.adapter.update(decoded)
        self._meter.add(slot.grant, decoded)

    def errors_so_far(self) -> int:
        mean = self._meter.average()
        is_settled = mean and mean["warm_up_slots"] == self._coding.warm_up_slots
        return mean["block_errors"] if mean and is_settled else 0

    def report(self) -> Report:
        return self._report(None, self._meter.average())


Steps = Iterator[None]
"""Each step gives all receivers a few more blocks, which keeps memory flat."""


def _uncoded(
    network: Network, specs: list[ReceiverSpec], seed: int, blocks: int
) -> tuple[Sequence[_Run], Steps]:
    channel = Channel(network, seed)
    runs = [_UncodedRun(spec, channel, seed) for spec in specs]
    block_bytes = 8 * network.antennas * (network.tau_c + network.users)
    step = max(1, CHUNK_BYTES // (block_bytes + 8 * network.tau_c * network.users))
    step = network.whole_frames(step)

    def steps() -> Steps:
        for first in range(0, blocks, step):
            count = min(step, blocks - first)
            data, state = network.data(count, seed, first), given_state(channel, count, first)
            frames = channel.transmit(data)
            for run in runs:
                run.add(data, frames, state)
            yield

    return runs, steps()


def _coded(
    network: Network, coding: Coding, specs: list[ReceiverSpec], seed: int, blocks: int
) -> tuple[Sequence[_Run], Steps]:
    shared = None if coding.needs_feedback else SlotSource(network, seed)
    runs = [_CodedRun(spec, shared or SlotSource(network, seed), coding, seed) for spec in specs]

    def steps() -> Steps:
        for _ in range(blocks // network.blocks_per_slot):
            slot = shared.next() if shared else None
            for run in runs:
                run.add(slot or run.source.next())
            yield

    return runs, steps()


def evaluate_drop(case: Case, seed: int, length: Length) -> dict[str, Report]:
    deadline = time.monotonic() + (length.seconds or math.inf)
    with placed_failure(case, seed):
        network = case.scenario.drop(seed)
        return with_drop_figures(case, network, meter_drop(case, network, seed, length, deadline))


@contextlib.contextmanager
def placed_failure(case: Case, seed: int) -> Iterator[None]:
    """A user's function may fail on one drop in a thousand, which `run` can then repeat."""
    try:
        yield
    except (ValueError, RuntimeError) as error:
        if case.plugins:
            point = "".join(f", {key} = {value}" for key, value in case.changes.items())
            error.args = (f"{error}; this was in the drop with seed = {seed}{point}",)
        raise


def with_drop_figures(
    case: Case, network: Network, reports: dict[str, Report]
) -> dict[str, Report]:
    """With those that follow from the network: the bound, and energy efficiency."""
    networks = networks_during(network, max(r["counts"]["blocks"] for r in reports.values()))
    whole = {s: with_bound(r, case.receivers[s], case.kinds, networks) for s, r in reports.items()}
    return {
        spec: report | {"energy_efficiency": efficiency(case.scenario, networks, report)}
        for spec, report in whole.items()
    }


def meter_drop(
    case: Case, network: Network, seed: int, length: Length, deadline: float = math.inf
) -> dict[str, Report]:
    stopped_by = "blocks"
    runs: dict[str, _Run] = {}
    steps = []
    for is_precoder in (False, True):
        if specs := {t: s for t, s in case.receivers.items() if s.is_precoder == is_precoder}:
            side = network.downlink if is_precoder else network
            work = [*specs.values()], seed, network.whole_frames(length.blocks)
            own, step = _coded(side, side.coding, *work) if side.coding else _uncoded(side, *work)
            runs |= zip(specs, own, strict=True)
            steps.append(step)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", LinkWarning)  # The reports carry the counts.
        for _ in zip(*steps, strict=True):
            if length.errors and _fewest_errors([*runs.values()]) >= length.errors:
                stopped_by = "errors"
                break
            if time.monotonic() > deadline:
                stopped_by = "seconds"
                break
    return {text: runs[text].report() | {"stopped_by": stopped_by} for text in case.receivers}


def _fewest_errors(runs: Sequence[_Run]) -> int:
    counts = [run.errors_so_far() for run in runs]
    return min((count for count in counts if count is not None), default=0)


def evaluate_drops(
    drops: list[tuple[Case, int]], length: Length, version: str
) -> tuple[list[dict[str, Report]], float]:
    """The reports for each case and seed, and the seconds that one drop took."""
    if version != native.version:
        raise RuntimeError(f"a worker has gr-cellfree {native.version}, and this sweep {version}")
    start = time.perf_counter()
    reports = [evaluate_drop(case, seed, length) for case, seed in drops]
    return reports, (time.perf_counter() - start) / len(drops)
