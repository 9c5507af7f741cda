# SPDX-License-Identifier: GPL-3.0-or-later
"""The sweeps and timings behind the reproduction."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ...model.notes import distinct
from ...model.progress import doing
from ...scenario import load_scenario
from ..bench import time_stages
from ..sweep import Plan, SweepResult
from ..sweep.cluster import Cluster
from ..sweep.engine import run_sweeps

JAPSIC = "japsic:mu=50"
PUBLISHED = "japsic:mu=50,schedule=parallel"
ADAPTIVE = "japsic:adapt=mu"
FIGURE_1_RECEIVERS = [
    "mf",
    "uc:mu=10",
    "mmse",
    "mmse-sic",
    "japsic:mu=10",
    "japsic:theta=1e-2",
    JAPSIC,
    "japsic:theta=1e-4",
    PUBLISHED,
    ADAPTIVE,
    "f-ic",
]
# The receiver that is timed beside each row of Table III.
TABLE_3_RECEIVERS = {
    "mmse": "mmse",
    "mmse-sic": "mmse-sic",
    "japsic-theta": "japsic:theta=1e-4",
    "japsic-mu": JAPSIC,
    "uc": "uc:mu=50",
    "mf": "mf",
}


@dataclass(frozen=True)
class Effort:
    drops: int
    blocks: int
    stages: list[int]
    snr_db: list[int]
    timing_seconds: float


FULL = Effort(400, 64, [0, 1, 2, 3, 4, 5, 6, 8, 10, 15, 20], list(range(-20, 31, 5)), 1.0)
QUICK = Effort(40, 64, [0, 2, 10], [-20, 0, 30], 0.05)


@dataclass(frozen=True)
class Study:
    figure_1: SweepResult
    figure_2: SweepResult
    stages: SweepResult
    time_us: dict[str, float]
    """Per coherence block, by row of Table III."""

    def notes(self, *names: str) -> list[str]:
        """On the sweeps of these names."""
        sweeps: list[SweepResult] = [getattr(self, name) for name in names]
        return distinct(note for one in sweeps for note in one.captions() + one.notes())

    def sum_se(self, receiver: str, kind: str) -> float:
        return float(self.figure_1.find(receiver).values("sum_se", kind).mean())

    def sinr_db(self, receiver: str, kind: str, **point: Any) -> float:
        return float(self.figure_2.find(receiver, **point).statistics(kind)["mean_sinr_db"])


def plans(effort: Effort, drops: int, seed: int) -> dict[str, Plan]:
    # All drops of the i.i.d. scenario have the same gains, so a few are enough.
    errors = {"snr_db": effort.snr_db, "estimate_error_db": [-20, -10]}
    return {
        "figure_1": Plan("paper", FIGURE_1_RECEIVERS, drops, effort.blocks, seed),
        "figure_2": Plan("iid", ["mmse", JAPSIC], -(-drops // 40), effort.blocks, seed, errors),
        "stages": Plan(
            "paper",
            [JAPSIC, PUBLISHED, "mmse"],
            drops,
            effort.blocks // 4,
            seed,
            {"stages": effort.stages},
        ),
    }


def conduct(effort: Effort, drops: int, seed: int, cluster: Cluster, out: Path) -> Study:
    results = run_sweeps(plans(effort, drops, seed), cluster, out / "sweeps")
    network = load_scenario("paper").drop(seed)
    with doing("timing the receivers"):
        timed = time_stages(network, list(TABLE_3_RECEIVERS.values()), seed, effort.timing_seconds)
    best_us = {row["stage"]: row["best_us"] for row in timed["stages"]}
    return Study(time_us={row: best_us[spec] for row, spec in TABLE_3_RECEIVERS.items()}, **results)
