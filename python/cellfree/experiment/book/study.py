# SPDX-License-Identifier: GPL-3.0-or-later
"""The sweeps behind the textbook's figures, and the curves that each figure takes from them."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ...link.report import only_of
from ...model.notes import distinct
from ...scenario import load_scenario
from ..sweep import Plan, SweepResult
from ..sweep.cluster import Cluster
from ..sweep.engine import run_sweeps
from ..sweep.series import Row, Series
from ..sweep.statistics import mean_interval

FIGURES = {
    "centralised": "Figure 5.4",
    "distributed": "Figure 5.6",
    "cellular": "Figure 5.9",
    "power_control": "Figure 7.1",
    "downlink_centralised": "Figure 6.3",
    "downlink_distributed": "Figure 6.5",
    "downlink_genie": "Figures 6.4 and 6.6",
    "downlink_power": "Figures 7.2 and 7.3",
}
CENTRALISED = {
    "mmse": "MMSE, all APs",
    "mmse:select=cluster": "MMSE",
    "pmmse": "P-MMSE",
    "przf": "P-RZF",
    "mr:select=cluster": "MR",
}
DISTRIBUTED = {
    "lmmse:select=all": "L-MMSE, all APs",
    "lmmse": "L-MMSE",
    "lpmmse": "LP-MMSE",
    "lmr": "MR",
    "lpmmse:weights=equal": "LP-MMSE without LSFD",
}
CELL_FREE = {
    "pmmse": "Centralised, P-MMSE",
    "lpmmse": "Distributed, LP-MMSE",
    "smallcell": "Small cells, L-MMSE",
}
POWER_RULES = {
    ("full", -0.5): "Full power",
    ("fractional", 0.5): "Fractional, exponent 0.5",
    ("fractional", -0.5): "Fractional, exponent \N{MINUS SIGN}0.5",
    ("max-min", -0.5): "Max-min",
    ("sum-se", -0.5): "Largest sum SE",
}
PRECODERS = {
    "downlink_centralised": {
        **{spec: CENTRALISED[spec] for spec in ("mmse", "mmse:select=cluster", "pmmse", "przf")},
        "japsic:select=cluster": "JAPSIC",
    },
    "downlink_distributed": {
        spec: name for spec, name in DISTRIBUTED.items() if "=equal" not in spec
    },
}
WITH_GENIE = {"Centralised": ("pmmse", "przf"), "Distributed": ("lpmmse", "lmr")}
AP_POWER_RULES = {
    "equal": "Equal",
    "textbook": "Fractional",
    "fill": "Fractional, filled up",
    "max-min": "Max-min",
    "sum-se": "Largest sum SE",
}
CONTROLLED = ("pmmse", "lpmmse")
BASE_STATIONS = 4


@dataclass(frozen=True)
class Effort:
    drops: int
    blocks: int
    antennas: int
    users: int
    pilots: int
    side_m: float
    downlink_blocks: int
    """More, since the hardening bound takes its means over them."""

    def describe(self) -> str:
        sizes = f"{self.antennas} antennas, {self.users} users and {self.pilots} pilots"
        return f"{sizes} on a square of {self.side_m:g} m"


FULL = Effort(50, 50, 400, 40, 10, 1000, 300)
QUICK = Effort(4, 20, 80, 8, 4, 447, 100)


@dataclass(frozen=True)
class Curve:
    panel: str
    name: str
    series: Series
    kind: str


@dataclass(frozen=True)
class Study:
    effort: Effort
    sweeps: dict[str, SweepResult]

    def curves(self, figure: str) -> Iterator[Curve]:
        """Each has the kind of SE that the textbook plots for it."""
        if figure.startswith("downlink"):
            yield from self._downlink_curves(figure)
            return
        if figure == "power_control":
            for receiver in CONTROLLED:
                for (rule, exponent), name in POWER_RULES.items():
                    point = {"power_control": rule, "power_exponent": exponent}
                    series = self.sweeps[f"power_{receiver}"].find(receiver, **point)
                    yield Curve(CELL_FREE[receiver], name, series, "uatf")
            return
        names = {"centralised": CENTRALISED, "distributed": DISTRIBUTED, "cellular": CELL_FREE}
        sweep = self.sweeps["cell_free" if figure == "cellular" else "receivers"]
        for aps, n in _splits(self.effort):
            panel = _panel(aps, n)
            for receiver, name in names[figure].items():
                series = sweep.find(receiver, aps=aps)
                yield Curve(panel, name, series, "uatf" if "uatf" in series.kinds else "predicted")
            if figure == "cellular":
                series = self.sweeps["cellular"].find("smallcell")
                yield Curve(panel, "Cellular massive MIMO, L-MMSE", series, "predicted")

    def _downlink_curves(self, figure: str) -> Iterator[Curve]:
        sweep, splits = self.sweeps["precoders"], _splits(self.effort)
        for aps, n in splits:
            for spec, name in PRECODERS.get(figure, {}).items():
                yield Curve(_panel(aps, n), name, sweep.find(spec, aps=aps), "hardening")
        for panel, specs in WITH_GENIE.items() if figure == "downlink_genie" else ():
            for spec, kind in itertools.product(specs, ["hardening", "genie"]):
                series = sweep.find(spec, aps=splits[-1][0])
                yield Curve(panel, (CENTRALISED | DISTRIBUTED)[spec], series, kind)
        for spec in CONTROLLED if figure == "downlink_power" else ():
            for rule, name in AP_POWER_RULES.items():
                series = self.sweeps["ap_power"].find(spec, ap_power_rule=rule)
                yield Curve(CELL_FREE[spec], name, series, "hardening")

    def rows(self) -> list[Row]:
        rows = []
        for figure in FIGURES:
            for curve in self.curves(figure):
                means = curve.series.values("user_se", curve.kind).mean(axis=1)
                figures = curve.series.statistics(curve.kind)
                rows.append(
                    {
                        "figure": figure,
                        "panel": curve.panel,
                        "curve": curve.name,
                        "kind": curve.kind,
                    }
                    | {"user_se": float(means.mean()), "user_se_ci95": mean_interval(means)}
                    | {key: value for key, value in figures.items() if key.startswith("user_se")}
                )
        return rows

    def notes(self) -> list[str]:
        kinds = {curve.kind for figure in FIGURES for curve in self.curves(figure)}
        return only_of(kinds, distinct(n for one in self.sweeps.values() for n in one.captions()))


def _panel(aps: int, n: int) -> str:
    return f"{aps} APs with {n} antenna{'s' * (n > 1)}"


def _splits(effort: Effort) -> list[tuple[int, int]]:
    return [(effort.antennas // n, n) for n in (1, 4)]


def plans(effort: Effort, drops: int, seed: int) -> dict[str, Plan]:
    def plan(receivers: Any, vary: Any = None, kinds: Any = None, **keys: Any) -> Plan:
        sizes = {"users": effort.users, "tau_p": effort.pilots, "side_m": effort.side_m}
        scenario = load_scenario("book", **sizes | {"aps": effort.antennas // 4} | keys)
        blocks = effort.downlink_blocks if "direction" in keys else effort.blocks
        return Plan(scenario, [*receivers], drops, blocks, seed, vary, kinds=kinds)

    splits = {("aps", "antennas_per_ap"): _splits(effort)}
    rules = {("power_control", "power_exponent"): [*POWER_RULES]}
    stations = {"aps": BASE_STATIONS, "antennas_per_ap": effort.antennas // BASE_STATIONS}
    return {
        "receivers": plan(CENTRALISED | DISTRIBUTED, splits),
        # Against cellular, the textbook fills the cells evenly, and gives out the pilots by cell.
        "cell_free": plan(CELL_FREE, splits, pilot_rule="cells"),
        "cellular": plan(["smallcell"], pilot_rule="cells", ap_layout="grid", **stations),
        **{
            f"power_{name}": plan([name], rules, ["uatf"], power_receiver=name, power_kind="uatf")
            for name in CONTROLLED
        },
        "precoders": plan(itertools.chain(*PRECODERS.values()), splits, direction="downlink"),
        "ap_power": plan(CONTROLLED, {"ap_power_rule": [*AP_POWER_RULES]}, direction="downlink"),
    }


def conduct(effort: Effort, drops: int, seed: int, cluster: Cluster, out: Path) -> Study:
    return Study(effort, run_sweeps(plans(effort, drops, seed), cluster, out / "sweeps"))
