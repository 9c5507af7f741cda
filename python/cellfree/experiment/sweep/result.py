# SPDX-License-Identifier: GPL-3.0-or-later
"""A sweep's drops, and their summaries and tables."""

import csv
import io
import json
import os
import re
from collections import Counter, deque
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from ...link.report import (
    COSTS,
    DELIVERY_BY_USER,
    DELIVERY_COUNTS,
    DELIVERY_MEANS,
    Report,
    notices,
    warm_up_notes,
)
from ...model.files import write_atomically
from .folder import TABLES
from .plan import Plan
from .series import Row, Series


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
        notes = self.plan.notes() + notices(counts)
        for case, drops in zip(self.plan.cases, self._cases, strict=True):
            notes += warm_up_notes(case.coding, (r for d in drops.values() for r in d.values()))
        return list(dict.fromkeys(notes))

    def table(self, name: str = "summary") -> Iterator[Row]:
        """Tidy rows: one per point, receiver and kind in "summary"; per drop in "drops"; and
        per drop and user in "users". "errors" has one per point and receiver that carries bits.

        With coding, the first three also have goodput and BLER, which are the same for each kind.
        """
        if name not in TABLES:
            raise ValueError(f"name = {name!r}: must be one of {', '.join(TABLES)}")
        tables = [self._summary_rows, self._drop_rows, self._user_rows, _error_rows]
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

    def _summary_rows(self, series: Series, kind: str) -> Iterator[Row]:
        figures = series.statistics(kind) | {"aps_selected": series.aps_selected} | series.cost()
        yield _flat(series, figures | (series.delivery() if self.plan.has_coding else {}))

    def _drop_rows(self, series: Series, kind: str) -> Iterator[Row]:
        coded = DELIVERY_MEANS + DELIVERY_COUNTS if self.plan.has_coding else ()
        for drop, report in series.drops.items():
            yield {
                "drop": drop,
                "drop_seed": self.plan.drop_seed(drop),
                "sum_se": report["sum_se"][kind],
                "aps_selected": report["aps_selected"],
                **{key: report.get(key) for key in COSTS + coded},
            }

    def _user_rows(self, series: Series, kind: str) -> Iterator[Row]:
        coded = DELIVERY_BY_USER if self.plan.has_coding else ()
        for drop, report in series.drops.items():
            pairs = zip(report["user_se"][kind], report["user_sinr_db"][kind], strict=True)
            for user, (se, sinr_db) in enumerate(pairs):
                name = {"name": series.user_names[user]} if series.user_names else {}
                row = {"drop": drop, "user": user, **name, "se": se, "sinr_db": sinr_db}
                yield row | {k.removeprefix("user_"): report[k] and report[k][user] for k in coded}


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
