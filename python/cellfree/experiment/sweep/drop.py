# SPDX-License-Identifier: GPL-3.0-or-later
"""What a worker does: all receivers of one case, on the same fading and noise of one drop."""

import abc
import contextlib
import math
import time
import warnings
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ... import cellfree_python as native
from ...link.arrays import Channel, Receiver, Result
from ...link.bound_figures import networks_during, with_bound
from ...link.coded import CodedReceiver, Decoded
from ...link.receivers import ReceiverSpec
from ...link.report import Report, llr_rates, path_counts, receiver_report
from ...link.slots import Samples, Slot, SlotSource, given_state
from ...model.checks import LinkWarning
from ...model.coding import Coding
from ...model.network import Network
from ...scenario.energy import efficiency
from .plan import Case, Length

CHUNK_BYTES = 2 << 20


class _Run(abc.ABC):
    """One receiver's running means, on the frames of this channel."""

    def __init__(
        self, spec: ReceiverSpec, receiver: Receiver | CodedReceiver, channel: Channel
    ) -> None:
        self._spec, self._chain, self._channel = spec, receiver, channel
        self._network = receiver.network
        self._blocks = 0
        self._metered: Counter[str] = Counter()
        self._sinr_meter = native.SinrMeter(self._network.size)
        self._start_means()

    @abc.abstractmethod
    def errors_so_far(self) -> int | None:
        """What `Length.errors` counts; None if it carries no bits."""

    @abc.abstractmethod
    def report(self) -> Report: ...

    def _state(self, given: Samples | None, blocks: int) -> Samples | None:
        """Of the next blocks, for a receiver that makes no estimate."""
        return self._channel.state(blocks, self._blocks) if self._spec.takes_truth else given

    def _start_means(self) -> None:
        self._tallies = {kind: native.Tally(self._network.size, kind) for kind in self._chain.kinds}
        self._links = self._selections = 0

    def _add_to_means(self, result: Result | Decoded, data: Samples) -> None:
        sinr = {"predicted": result.sinr, "ideal": result.ideal}
        measured = np.empty_like(result.sinr)
        counts = self._sinr_meter.measure(result.symbols, data, result.sinr, measured)
        if "measured" not in self._tallies:  # A bound's symbols are not meant to meet it.
            del counts["degraded_blocks"]
        self._metered.update(counts)
        if not self._metered["unmeasured_blocks"]:
            sinr["measured"] = measured
        for kind in self._tallies.keys() & sinr.keys():
            self._tallies[kind].add(sinr[kind])
        self._links += np.count_nonzero(result.selected)
        self._selections += len(data) * self._network.users
        self._blocks += len(data)

    def _report(
        self, counter: native.ErrorCounter | None, delivery: dict[str, Any] | None
    ) -> Report:
        errors = counter.of_all() if counter else None
        by_user = map(counter.of_user, range(self._network.users)) if counter else ()
        means = [tally.average() for tally in self._tallies.values()]
        return receiver_report(
            self._spec,
            {mean.kind: mean for mean in means if mean.blocks},
            self._links / self._selections,
            path_counts(self._blocks, [self._channel.counts, self._chain.counts, self._metered]),
            self._chain.adaptation(),
            errors,
            self._chain.cost(),
            delivery,
            llr_rates(self._network, errors, by_user),
        )


class _UncodedRun(_Run):
    def __init__(self, spec: ReceiverSpec, channel: Channel) -> None:
        network = channel.network
        self._receiver = Receiver(network, spec)
        self._errors = native.ErrorCounter(network.size) if spec.carries_bits(network) else None
        super().__init__(spec, self._receiver, channel)

    def add(self, data: Samples, frames: Samples, state: Samples | None) -> None:
        result = self._receiver.process(frames, self._state(state, len(data)))
        for now, part in self._network._by_modulation(self._blocks, len(data)):
            if self._errors:
                self._errors.add(now, result.symbols[part], data[part], result.variance[part])
        self._add_to_means(result, data)

    def errors_so_far(self) -> int | None:
        return self._errors.of_all()["bit_errors"] if self._errors else None

    def report(self) -> Report:
        return self._report(self._errors, None)


class _CodedRun(_Run):
    def __init__(self, spec: ReceiverSpec, source: SlotSource, coding: Coding) -> None:
        network = source.channel.network
        self.source = source
        self._coding = coding
        self._receiver = CodedReceiver(network, spec)
        self._meter = native.GoodputMeter(network.size, coding.warm_up_slots)
        super().__init__(spec, self._receiver, source.channel)

    def add(self, slot: Slot) -> None:
        decoded = self._receiver.decode(
            slot.frames, slot.grant, self._state(slot.state, len(slot.data))
        )
        if self._coding.needs_feedback:
            self.source.adapter.update(decoded)
        if slot.grant.slot == self._coding.warm_up_slots:
            self._start_means()
        self._add_to_means(decoded, slot.data)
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
    runs = [_UncodedRun(spec, channel) for spec in specs]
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
    runs = [_CodedRun(spec, shared or SlotSource(network, seed), coding) for spec in specs]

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
    work = list(case.receivers.values()), seed, network.whole_frames(length.blocks)
    runs, steps = (
        _coded(network, network.coding, *work) if network.coding else _uncoded(network, *work)
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", LinkWarning)  # The reports carry the counts.
        for _ in steps:
            if length.errors and _fewest_errors(runs) >= length.errors:
                stopped_by = "errors"
                break
            if time.monotonic() > deadline:
                stopped_by = "seconds"
                break
    return {
        text: run.report() | {"stopped_by": stopped_by}
        for text, run in zip(case.receivers, runs, strict=True)
    }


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
