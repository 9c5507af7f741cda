# SPDX-License-Identifier: GPL-3.0-or-later
"""Hands a plan's drops to a cluster and collects them."""

import contextlib
import os
import pickle
import queue
import sys
import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any

from ... import cellfree_python as native
from ...link.report import Report
from ...model.checks import LinkWarning
from ...scenario import Scenario
from .cluster import Cluster
from .drop import evaluate_drop, evaluate_drops
from .folder import Folder
from .plan import Case, Length, Plan
from .result import SweepResult

DEFAULT_RECEIVERS = ("mf", "mmse", "japsic")
DEFAULT_DROPS = 100
# Long enough to hide Dask's cost per task, short enough that a kill loses little.
TASK_SECONDS = 0.3
POLL_SECONDS = 0.5


def sweep(
    scenario: Scenario | str | os.PathLike[str] = "paper",
    receivers: Sequence[str] = DEFAULT_RECEIVERS,
    *,
    drops: int = DEFAULT_DROPS,
    blocks: int | None = None,
    seed: int = 0,
    vary: Mapping[str, Iterable[Any]] | None = None,
    errors: int | None = None,
    seconds: float | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    out: str | os.PathLike[str] | None = None,
    progress: bool = True,
) -> SweepResult:
    """Run the receivers on the same frames of many drops, for every combination in `vary`.

    Args:
        scenario: A `Scenario`, a preset's name or a YAML file.
        receivers: Specs such as "japsic:mu=10".
        drops: Networks per point.
        blocks: Coherence blocks per drop. By default 20; with coding, 25 slots after any warm-up.
        vary: Values by scenario or receiver key, such as {"users": [20, 40], "mu": [10, 50]}.
        errors: End a drop early once every receiver has this many bit errors, or with coding
            this many block errors after the warm-up.
        seconds: End a drop early after this time; the results then depend on the machine.
        workers: Local processes; by default one per core.
        scheduler: The address of a Dask scheduler to use instead.
        out: A folder for tables and plots. The same call again resumes from it.
        progress: Whether to show a progress bar on standard error.

    Ctrl-C raises KeyboardInterrupt as usual; `out` keeps the finished drops.
    """
    plan = Plan(scenario, receivers, drops, blocks, seed, vary, errors, seconds)
    with Cluster(workers, scheduler) as cluster:
        result = run_sweep(plan, cluster, out, "sweep" if progress else None)
    if result.interrupted:
        raise KeyboardInterrupt
    for note in result.notes():
        warnings.warn(note, LinkWarning, stacklevel=2)
    return result


def run_sweep(
    plan: Plan, cluster: Cluster, out: str | os.PathLike[str] | None, label: str | None
) -> SweepResult:
    """On Ctrl-C it returns the drops so far. `label` names the progress bar, if any."""
    from tqdm import tqdm

    result = SweepResult(plan)
    probes = _probe_registered_receivers(plan)
    with contextlib.ExitStack() as stack:
        folder = None if out is None else stack.enter_context(Folder(out, plan, probes))
        for entry in folder.finished() if folder else []:
            result.add(*entry)
        result.resumed_drops = result.finished_drops
        bar: Any = None

        def show_progress(status: str = "") -> None:
            nonlocal bar
            if bar is None:  # Only now: a refusal to connect must be the only line.
                bar = tqdm(
                    desc=label,
                    total=plan.drops * len(plan.cases),
                    initial=result.resumed_drops,
                    unit="drop",
                    disable=label is None,
                    mininterval=0.2 if sys.stderr.isatty() else 5,
                    smoothing=0.05,
                )
                stack.callback(bar.close)
            if status != (getattr(bar, "postfix", None) or ""):
                bar.set_postfix_str(status)
            bar.update(result.finished_drops - bar.n)

        try:
            for entry in _compute(plan, result.missing(), cluster, show_progress):
                if folder:
                    folder.save(*entry)
                result.add(*entry)
        except KeyboardInterrupt:
            result.interrupted = True
        if bar is not None:
            show_progress()
            bar.close()
        if folder and not result.interrupted:
            result.save(folder.path)
    return result


def _probe_registered_receivers(plan: Plan) -> dict[str, float]:
    """One block per case through each. It also shows a broken function before workers start."""
    probes: dict[str, float] = {}
    for number, case in enumerate(plan.cases):
        if own := {text: spec for text, spec in case.receivers.items() if spec.weights}:
            reports = evaluate_drop(Case(case.scenario, own), plan.drop_seed(0), Length(blocks=1))
            probes |= {f"{number} {text}": r["sum_se"]["predicted"] for text, r in reports.items()}
    return probes


def _compute(
    plan: Plan, missing: list[deque[int]], cluster: Cluster, show_progress: Callable[[str], None]
) -> Iterator[tuple[int, int, dict[str, Report]]]:
    """Yields each missing (case, drop) with its reports, in the order in which they finish."""
    finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
    running: dict[Any, tuple[int, list[int]]] = {}
    seconds_per_drop: dict[int, float] = {}
    # Cases take turns, so that the time left is a fair guess and a stopped sweep has all points.
    turns = deque(case for case, drops in enumerate(missing) if drops)
    packed = {case: _pack(plan.cases[case]) for case in turns}
    left = sum(map(len, missing))

    while turns or running:
        slots = cluster.slots()
        while turns and len(running) < 2 * slots + 1:
            case = turns.popleft()
            wanted = TASK_SECONDS / seconds_per_drop.get(case, TASK_SECONDS)
            count = max(1, int(min(wanted, left / (2 * slots + 1), len(missing[case]))))
            drops = [missing[case].popleft() for _ in range(count)]
            left -= count
            seeds = [plan.drop_seed(drop) for drop in drops]
            future = cluster.submit(
                _unpack_and_evaluate, packed[case], seeds, plan.length, native.version
            )
            running[future] = case, drops
            future.add_done_callback(finished.put)
            if missing[case]:
                turns.append(case)

        cluster.keep_alive()
        show_progress("" if slots else "waiting for a worker")
        try:
            future = finished.get(timeout=POLL_SECONDS)
        except queue.Empty:
            continue
        case, drops = running.pop(future)
        reports, seconds_per_drop[case] = _result(future)
        for drop, report in zip(drops, reports, strict=True):
            yield case, drop, report


def _result(future: Any) -> Any:
    if future.cancelled():
        raise RuntimeError("Dask cancelled a task, or the connection to its scheduler was lost")
    try:
        return future.result()
    except (ValueError, RuntimeError):
        raise
    except Exception as error:
        raise RuntimeError(f"a Dask task failed: {type(error).__name__}: {error}") from error


def _pack(case: Case) -> bytes:
    """Registered functions go by value, since a worker may lack the module that holds them."""
    functions = [spec.weights for spec in case.receivers.values() if spec.weights]
    if not functions:
        return pickle.dumps(case)
    import cloudpickle

    names = {getattr(function, "__module__", "") for function in functions}
    names -= cloudpickle.list_registry_pickle_by_value()
    with contextlib.ExitStack() as stack:
        for module in filter(None, map(sys.modules.get, names)):
            cloudpickle.register_pickle_by_value(module)
            stack.callback(cloudpickle.unregister_pickle_by_value, module)
        try:
            return bytes(cloudpickle.dumps(case))
        except (pickle.PicklingError, TypeError) as error:
            raise ValueError(f"a registered receiver cannot be sent to workers: {error}") from None


def _unpack_and_evaluate(case: bytes, *arguments: Any) -> Any:
    return evaluate_drops(pickle.loads(case), *arguments)
