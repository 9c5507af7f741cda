# SPDX-License-Identifier: GPL-3.0-or-later
"""A sweep's drops, and their summaries and tables."""

import csv
import io
import json
import os
import re
from collections import Counter, deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...link.receivers import KINDS, ReceiverSpec
from ...link.report import COSTS, Report, notices
from ...model.files import write_atomically
from .folder import TABLES
from .plan import Plan
from .statistics import mean_interval, quantile_interval

QUANTILES = {"user_se_p5": 0.05, "user_se_median": 0.5}
Row = dict[str, Any]


@dataclass(frozen=True)
class Series:
    """One receiver at one point, over the drops."""

    receiver: str
    """As given to the sweep, less any varied keys."""
    spec: ReceiverSpec
    """With the varied keys written in."""
    vary: dict[str, Any]
    drops: dict[int, Report]
    user_names: list[str] | None = None
    """From the user sites' file; empty texts if only other points have names."""

    @property
    def kinds(self) -> list[str]:
        first = next(iter(self.drops.values()))
        return [kind for kind in KINDS if first["sum_se"][kind] is not None]

    @property
    def aps_selected(self) -> float:
        return float(np.mean([report["aps_selected"] for report in self.drops.values()]))

    def cost(self) -> Row:
        """Per data symbol time; None from a folder whose drops do not have it."""
        columns = {key: [report.get(key) for report in self.drops.values()] for key in COSTS}
        return {
            key: None if None in v else float(np.mean(np.array(v))) for key, v in columns.items()
        }

    def values(self, figure: str, kind: str) -> NDArray[np.float64]:
        """The figure "sum_se" as [drop], or "user_se" or "user_sinr_db" as [drop, user]."""
        if figure not in ("sum_se", "user_se", "user_sinr_db"):
            raise ValueError(f"figure = {figure!r}: must be sum_se, user_se or user_sinr_db")
        if kind not in self.kinds:
            raise ValueError(f"{self.spec.text} has no {kind} figure, only {', '.join(self.kinds)}")
        return np.array([report[figure][kind] for report in self.drops.values()])

    def statistics(self, kind: str) -> Row:
        sum_se, user_se = self.values("sum_se", kind), self.values("user_se", kind)
        row: Row = {"sum_se": float(sum_se.mean()), "sum_se_ci95": mean_interval(sum_se)}
        for name, level in QUANTILES.items():
            row[name] = float(np.quantile(user_se, level))
            row[f"{name}_ci95"] = quantile_interval(user_se, level)
        row["mean_sinr_db"] = float(
            10 * np.log10(np.mean(10 ** (self.values("user_sinr_db", kind) / 10)))
        )
        return row

    def counts(self) -> Counter[str]:
        return sum((Counter(report["counts"]) for report in self.drops.values()), Counter[str]())

    def adaptation(self) -> dict[str, float] | None:
        """Means over drops. The choice and `reached` are those of each drop's last search."""
        reports = [r["adaptation"] for r in self.drops.values() if r.get("adaptation")]
        return {k: float(np.mean([r[k] for r in reports])) for k in reports[0]} if reports else None

    def errors(self) -> Row | None:
        """Counts are totals. Rates are means over drops, so that a long drop weighs no more."""
        reports = [report["errors"] for report in self.drops.values() if report.get("errors")]
        if not reports:
            return None
        columns = {key: np.array([report[key] for report in reports]) for key in reports[0]}
        row: Row = {
            k: int(v.sum()) if v.dtype.kind == "i" else float(v.mean()) for k, v in columns.items()
        }
        interval = mean_interval(columns["ber"])
        return row | {"ber_ci95": interval and [max(interval[0], 0.0), interval[1]]}

    def summary(self) -> Row:
        """In the form of `cellfree sweep --json`."""
        by_kind = {kind: self.statistics(kind) for kind in self.kinds}
        names, errors = next(iter(by_kind.values())), self.errors()
        return {
            "spec": self.spec.text,
            "receiver": self.receiver,
            "vary": self.vary,
            "settings": self.spec.all_settings,
            "drops": len(self.drops),
            **{name: {kind: by_kind.get(kind, {}).get(name) for kind in KINDS} for name in names},
            "aps_selected": self.aps_selected,
            **self.cost(),
            "ber": errors and errors["ber"],
            "errors": errors,
            "stopped_by": dict(Counter(report["stopped_by"] for report in self.drops.values())),
            "adaptation": self.adaptation(),
            "counts": dict(self.counts()),
        }


class SweepResult:
    """Every drop's figures. They are kept in the drops' order, however they arrived."""

    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        self.interrupted = False
        self.resumed_drops = 0
        self._cases: list[dict[int, dict[str, Report]]] = [{} for _ in plan.cases]

    def add(self, case: int, drop: int, reports: dict[str, Report]) -> None:
        self._cases[case][drop] = reports

    @property
    def finished_drops(self) -> int:
        return sum(map(len, self._cases))

    def missing(self) -> list[deque[int]]:
        return [deque(d for d in range(self.plan.drops) if d not in done) for done in self._cases]

    def series(self) -> list[Series]:
        """By point, then by receiver."""
        user_names = self._user_names()
        return [
            Series(
                receiver,
                self.plan.cases[point.case].receivers[spec],
                point.values,
                {drop: reports[spec] for drop, reports in sorted(self._cases[point.case].items())},
                user_names[point.case],
            )
            for point in self.plan.points
            for receiver, spec in zip(self.plan.receivers, point.specs, strict=True)
            if self._cases[point.case]
        ]

    def _user_names(self) -> list[list[str] | None]:
        """By case."""
        scenarios = [case.scenario for case in self.plan.cases]
        if not any(scenario.own_data.user_names for scenario in scenarios):
            return [None] * len(scenarios)
        return [scenario.own_data.user_names or [""] * scenario.users for scenario in scenarios]

    def find(self, receiver: str, **point: Any) -> Series:
        """The one series of this receiver with these varied values."""
        found = [
            series
            for series in self.series()
            if series.receiver == receiver
            and all(item in series.vary.items() for item in point.items())
        ]
        if len(found) != 1:
            raise ValueError(
                f"{len(found)} series match {receiver!r} at {point}: must be one. "
                f"The receivers are {self.plan.receivers}, and the points {self.plan.vary}"
            )
        return found[0]

    def summary(self) -> list[Row]:
        return [series.summary() for series in self.series()]

    def notes(self) -> list[str]:
        counts = sum((series.counts() for series in self.series()), Counter[str]())
        return self.plan.notes() + notices(counts)

    def table(self, name: str = "summary") -> Iterator[Row]:
        """Tidy rows: one per point, receiver and kind in "summary"; per drop in "drops"; and
        per drop and user in "users". "errors" has one per point and receiver that carries bits.
        """
        if name not in TABLES:
            raise ValueError(f"name = {name!r}: must be one of {', '.join(TABLES)}")
        tables = [_summary_rows, self._drop_rows, _user_rows, _error_rows]
        rows = tables[TABLES.index(name)]
        return (
            {**series.vary, "receiver": series.receiver, "kind": kind, **row}
            for series in self.series()
            for kind in series.kinds
            for row in rows(series, kind)
        )

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write the tables and plots into an existing folder."""
        from .plots import plot_sweep

        for name in TABLES:
            if next(self.table(name), None):
                write_csv(Path(folder) / f"{name}.csv", self.table(name))
        plot_sweep(self.series(), self.plan.vary, Path(folder))

    def _drop_rows(self, series: Series, kind: str) -> Iterator[Row]:
        for drop, report in series.drops.items():
            yield {
                "drop": drop,
                "drop_seed": self.plan.drop_seed(drop),
                "sum_se": report["sum_se"][kind],
                "aps_selected": report["aps_selected"],
                **{key: report.get(key) for key in COSTS},
            }


def _summary_rows(series: Series, kind: str) -> Iterator[Row]:
    yield _flat(
        series, series.statistics(kind) | {"aps_selected": series.aps_selected} | series.cost()
    )


def _error_rows(series: Series, kind: str) -> Iterator[Row]:
    if kind == series.kinds[0] and (errors := series.errors()):
        yield _flat(series, errors) | {"kind": "measured", "blocks": series.counts()["blocks"]}


def _flat(series: Series, figures: Row) -> Row:
    row: Row = {"drops": len(series.drops)}
    for name, value in figures.items():
        if name.endswith("_ci95"):
            row[f"{name}_low"], row[f"{name}_high"] = value or (None, None)
        else:
            row[name] = value
    return row


def _user_rows(series: Series, kind: str) -> Iterator[Row]:
    for drop, report in series.drops.items():
        pairs = zip(report["user_se"][kind], report["user_sinr_db"][kind], strict=True)
        for user, (se, sinr_db) in enumerate(pairs):
            name = {"name": series.user_names[user]} if series.user_names else {}
            yield {"drop": drop, "user": user, **name, "se": se, "sinr_db": sinr_db}


def write_csv(path: Path, rows: Iterable[Row]) -> None:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    for index, row in enumerate(rows):
        if index == 0:
            writer.writerow(map(_cell, row))
        writer.writerow(map(_cell, row.values()))
    write_atomically(path, text.getvalue().encode(errors="backslashreplace"))


def _cell(value: Any) -> Any:
    if isinstance(value, list):
        return json.dumps(value)
    # A spreadsheet would run such text as a formula.
    return f"'{value}" if isinstance(value, str) and re.match(r"\s*[-=+@]|[\t\r]", value) else value
