# SPDX-License-Identifier: GPL-3.0-or-later
"""Hands a plan's drops to a cluster and collects them."""

import contextlib
import os
import queue
import sys
import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from ... import cellfree_python as native
from ...link.report import Report
from ...model.checks import LinkWarning
from ...model.packages import optional_package
from ...model.progress import Dispensable, doing, every
from ...scenario import Scenario, load_scenario
from .cluster import Cluster
from .drop import evaluate_drop, evaluate_drops
from .folder import Folder
from .plan import Case, Length, Plan
from .probes import probe
from .result import SweepResult
from .tasks import result_of
from .varying import Vary

DEFAULT_RECEIVERS = ("mf", "mmse", "japsic")
SPARSE_MU = 20
DEFAULT_DROPS = 100
# Long enough to hide Dask's cost per task, short enough that a kill loses little.
TASK_SECONDS = 0.3
TASK_BYTES = 4 << 20
POLL_SECONDS = 0.5
Entry = tuple[int, int, dict[str, Report]]
"""A case, a drop and its reports."""


def default_receivers(links_per_user: int | None) -> Sequence[str]:
    if not links_per_user:
        return DEFAULT_RECEIVERS
    return [f"{name}:mu={min(SPARSE_MU, links_per_user)}" for name in ("uc", "japsic")]


def sweep(
    scenario: Scenario | str | os.PathLike[str] = "paper",
    receivers: Sequence[str] = DEFAULT_RECEIVERS,
    *,
    drops: int = DEFAULT_DROPS,
    blocks: int | None = None,
    seed: int = 0,
    vary: Vary | None = None,
    errors: int | None = None,
    seconds: float | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    out: str | os.PathLike[str] | None = None,
    progress: bool = True,
    kinds: Iterable[str] | None = None,
    labels: Mapping[Any, str] | None = None,
) -> SweepResult:
    """Run the receivers on the same frames of many drops, for every combination in `vary`.

    Args:
        scenario: A `Scenario`, a preset's name or a YAML file.
        receivers: Specs such as "japsic:mu=10".
        drops: Networks per point.
        blocks: Coherence blocks per drop. By default 20; with coding, 25 slots after any warm-up.
        vary: Values by the key of a scenario, receiver or plugin, such as
            {"users": [20, 40], "mu": [10, 50]}. The keys of a tuple vary together, as in
            {("aps", "antennas_per_ap"): [(400, 1), (100, 4)]}.
        errors: End a drop early once every receiver has this many bit errors, or with coding
            this many block errors after the warm-up.
        seconds: End a drop early after this time; the results then depend on the machine.
        workers: Local processes; by default one per core. With 1 it runs in this process.
        scheduler: The address of a Dask scheduler to use instead.
        out: A folder for tables and plots. The same call again resumes from it.
        progress: Whether to show a progress bar on standard error.
        kinds: The kinds of SE for the plots. "uatf" also adds that bound to the tables.
        labels: For the plots, your own words for any receivers, keys and values.

    Ctrl-C raises KeyboardInterrupt as usual; `out` keeps the finished drops.
    """
    if receivers is DEFAULT_RECEIVERS:
        scenario = scenario if isinstance(scenario, Scenario) else load_scenario(scenario)
        receivers = default_receivers(scenario.links_per_user)
    plan = Plan(scenario, receivers, drops, blocks, seed, vary, errors, seconds, kinds)
    with Cluster(workers, scheduler) as cluster:
        result = run_sweep(plan, cluster, out, "sweep" if progress else None, labels)
    if result.interrupted:
        raise KeyboardInterrupt
    for note in result.notes():
        warnings.warn(note, LinkWarning, stacklevel=2)
    return result


def run_sweep(
    plan: Plan,
    cluster: Cluster,
    out: str | os.PathLike[str] | None,
    label: str | None,
    labels: Mapping[Any, str] | None = None,
    against: Mapping[str, Any] | None = None,
) -> SweepResult:
    """On Ctrl-C it returns the drops so far. `label` names the progress bar, if any."""
    result = SweepResult(plan, labels, against)
    with doing("trying your own functions"):
        probes = probe(plan)
    with contextlib.nullcontext() if out is None else Folder(out, plan, **probes) as folder:
        for entry in folder.finished() if folder else []:
            result.add(*entry)
        result.resumed_drops = result.finished_drops
        try:
            with doing(None):
                _finish(result, cluster, folder, label)
        except KeyboardInterrupt:
            result.interrupted = True
        if folder and not result.interrupted:
            with doing("writing tables and plots"), folder.completing() as write:
                result.save(folder.path, write)
    return result


def run_sweeps(plans: Mapping[str, Plan], cluster: Cluster, out: Path) -> dict[str, SweepResult]:
    """Each in a folder of its name. Ctrl-C raises KeyboardInterrupt."""
    results = {}
    for name, plan in plans.items():
        results[name] = run_sweep(plan, cluster, out / name, name)
        if results[name].interrupted:
            raise KeyboardInterrupt
    return results


def _finish(
    result: SweepResult, cluster: Cluster, folder: Folder | None, label: str | None
) -> None:
    plan, missing = result.plan, result.missing()
    if not any(missing):
        return
    # Before the bar, since a refusal to connect must be the only line.
    has_workers = cluster.prepare_for(sum(map(len, missing)))
    is_shown = label is not None and sys.stderr is not None
    period_s = 0.2 if is_shown and sys.stderr.isatty() else 5
    bar = optional_package("tqdm", "sweeps").tqdm(
        desc=label,
        total=plan.drops * len(plan.cases),
        initial=result.resumed_drops,
        unit="drop",
        file=Dispensable(sys.stderr),
        disable=not is_shown,
        dynamic_ncols=period_s < 1,
        mininterval=period_s,
        miniters=0,
        smoothing=0.05,
    )
    entries = (
        _on_workers(plan, missing, cluster, lambda text: bar.set_postfix_str(text, refresh=False))
        if has_workers
        else _in_this_process(plan, missing)
    )
    # Its clock goes on while a slow drop runs.
    with bar, every(max(period_s, 1), bar.refresh):
        for entry in entries:
            if folder:
                folder.save(*entry)
            result.add(*entry)
            bar.update()


def _turns(missing: list[deque[int]]) -> Iterator[int]:
    """Cases take turns, so that the time left is a fair guess and a stopped sweep has all points.

    The caller takes one or more drops from each case that it gets.
    """
    turns = deque(case for case, drops in enumerate(missing) if drops)
    while turns:
        yield (case := turns.popleft())
        if missing[case]:
            turns.append(case)


def _in_this_process(plan: Plan, missing: list[deque[int]]) -> Iterator[Entry]:
    for case in _turns(missing):
        drop = missing[case].popleft()
        yield case, drop, evaluate_drop(*plan.job(case, drop), plan.length)


def _on_workers(
    plan: Plan, missing: list[deque[int]], cluster: Cluster, show_status: Callable[[str], None]
) -> Iterator[Entry]:
    """In the order in which they finish."""
    finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
    running: dict[Any, tuple[int, list[int]]] = {}
    seconds_per_drop: dict[int, float] = {}
    turns, left = _turns(missing), sum(map(len, missing))

    while left or running:
        slots = cluster.slots()
        while left and len(running) < 2 * slots + 1:
            case = next(turns)
            wanted = TASK_SECONDS / seconds_per_drop.get(case, TASK_SECONDS)
            fitting = TASK_BYTES / _bytes_per_drop(plan.cases[case], plan.length)
            count = max(1, int(min(wanted, fitting, left / (2 * slots + 1), len(missing[case]))))
            drops = [missing[case].popleft() for _ in range(count)]
            left -= count
            future = cluster.submit(
                evaluate_drops,
                [plan.job(case, drop) for drop in drops],
                plan.length,
                native.version,
                by_value=[plugin.function for plugin in plan.cases[case].plugins],
            )
            running[future] = case, drops
            future.add_done_callback(finished.put)

        cluster.keep_alive()
        show_status("" if slots else "waiting for a worker")
        try:
            future = finished.get(timeout=POLL_SECONDS)
        except queue.Empty:
            continue
        case, drops = running.pop(future)
        reports, seconds_per_drop[case] = result_of(future)
        for drop, report in zip(drops, reports, strict=True):
            yield case, drop, report


def _bytes_per_drop(case: Case, length: Length) -> int:
    """Of its channel file; 1 without one."""
    channels = case.for_drop(0, length).scenario.own_data.file_channels
    return 1 if channels is None else channels.nbytes
