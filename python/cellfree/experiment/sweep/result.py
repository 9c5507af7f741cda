# SPDX-License-Identifier: GPL-3.0-or-later
"""A sweep's drops, and their summaries and tables."""

import contextlib
import csv
import io
import json
import os
import re
from collections import deque
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from ...link.report import (
    COSTS,
    DELIVERY_BY_USER,
    DELIVERY_COUNTS,
    DELIVERY_MEANS,
    Report,
    captions,
    notices,
    sends_qam,
    warm_up_notes,
)
from ...model.files import Write, replacing_together, write_atomically
from ...model.notes import distinct, joined
from ...scenario.settings import blocks_per_slot
from .folder import TABLES
from .plan import Case, Plan
from .series import Row, Series


class SweepResult:
    """Every drop's figures. They are kept in the drops' order, however they arrived."""

    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        self.interrupted = False
        self.resumed_drops = 0
        self._cases: list[dict[int, dict[str, Report]]] = [{} for _ in plan.cases]
        self._has_rates = any(sends_qam(c.scenario) and not c.coding for c in plan.cases)

    def add(self, case: int, drop: int, reports: dict[str, Report]) -> None:
        self._cases[case][drop] = reports

    @property
    def finished_drops(self) -> int:
        return sum(map(len, self._cases))

    def missing(self) -> list[deque[int]]:
        return [deque(d for d in range(self.plan.drops) if d not in done) for done in self._cases]

    def series(self) -> list[Series]:
        """By point, then by receiver."""
        user_names, found = self._user_names(), []
        for point in self.plan.points:
            case, drops = self.plan.cases[point.case], sorted(self._cases[point.case].items())
            for receiver, spec in (
                zip(self.plan.receivers, point.specs, strict=True) if drops else ()
            ):
                own = {drop: reports[spec] for drop, reports in drops}
                notes = captions(case.scenario, own.values()) + self._notes(case, [*own.values()])
                found.append(
                    Series(
                        receiver,
                        case.receivers[spec],
                        point.values,
                        own,
                        user_names[point.case],
                        notes,
                    )
                )
        return found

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
        """What may not be as it was meant."""
        by_receiver = (
            self._notes(case, [reports[spec] for reports in drops.values()])
            for case, drops in zip(self.plan.cases, self._cases, strict=True)
            for spec in case.receivers
        )
        return distinct(note for notes in by_receiver for note in notes)

    def captions(self) -> list[str]:
        """What the figures are, where one could be taken for another."""
        return distinct(
            caption
            for case, drops in zip(self.plan.cases, self._cases, strict=True)
            for caption in captions(case.scenario, (r for d in drops.values() for r in d.values()))
        )

    def _notes(self, case: Case, reports: list[Report]) -> list[str]:
        """On one receiver's drops."""
        counts = {event: 1 for r in reports for event, count in r["counts"].items() if count}
        notes = case.notes() + notices(counts) + warm_up_notes(case.coding, reports)
        if stretches := case.stretches(self.plan.length):
            slot = blocks_per_slot(case.scenario)
            blocks = sum(
                r["slots"] * slot if case.coding else r["counts"]["blocks"] for r in reports
            )
            played = blocks // slot if case.scenario.ofdm else blocks
            if played < stretches.in_file:
                notes.append(
                    f"the figures cover {played:,} of the channel file's {stretches.in_file:,} "
                    "blocks; more drops or blocks cover the rest"
                )
        return notes

    def table(self, name: str = "summary") -> Iterator[Row]:
        """Tidy rows: one per point, receiver and kind in "summary"; per drop in "drops"; and
        per drop and user in "users". "errors" has one per point and receiver that carries bits.

        With a constellation, the first three lead with the LLR rate, and with coding with goodput
        and BLER. These are the same for each kind. If there are notes, a last column has them in
        the first row of each point, receiver and kind.
        """
        if name not in TABLES:
            raise ValueError(f"name = {name!r}: must be one of {', '.join(TABLES)}")
        return self._table(name, self.series())

    def save(self, folder: str | os.PathLike[str], write: Write | None = None) -> None:
        """Write the tables and plots into an existing folder, or give each file to `write`.

        If one cannot be written, the folder keeps all its old ones.
        """
        from .plots import plot_sweep

        series = self.series()
        with contextlib.nullcontext(write) if write else replacing_together() as staged:
            for name in TABLES:
                if next(self._table(name, series), None):
                    write_csv(Path(folder) / f"{name}.csv", self._table(name, series), staged)
            plot_sweep(series, self.plan.vary, Path(folder), staged)

    def _table(self, name: str, all_series: list[Series]) -> Iterator[Row]:
        tables = [self._summary_rows, self._drop_rows, self._user_rows, _error_rows]
        has_notes = any(series.notes for series in all_series)
        for series in all_series:
            for kind in series.kinds:
                rows = tables[TABLES.index(name)](series, kind)
                for row in with_notes(rows, series.notes) if has_notes else rows:
                    yield {**series.vary, "receiver": series.receiver, "kind": kind, **row}

    def _summary_rows(self, series: Series, kind: str) -> Iterator[Row]:
        figures = series.rates() if self._has_rates else {}
        figures |= series.delivery() if self.plan.has_coding else {}
        figures |= series.statistics(kind) | {"aps_selected": series.aps_selected} | series.cost()
        yield _flat(series, figures)

    def _drop_rows(self, series: Series, kind: str) -> Iterator[Row]:
        carried = ["llr_rate", "llr_rate_ceiling"] * self._has_rates
        carried += (DELIVERY_MEANS + DELIVERY_COUNTS) * self.plan.has_coding
        for drop, report in series.drops.items():
            yield {
                "drop": drop,
                "drop_seed": self.plan.drop_seed(drop),
                **{key: report.get(key) for key in carried},
                "sum_se": report["sum_se"][kind],
                **{key: report.get(key) for key in ("aps_selected", *COSTS)},
            }

    def _user_rows(self, series: Series, kind: str) -> Iterator[Row]:
        keys = [*["user_llr_rate"] * self._has_rates, *DELIVERY_BY_USER * self.plan.has_coding]
        for drop, report in series.drops.items():
            pairs = zip(report["user_se"][kind], report["user_sinr_db"][kind], strict=True)
            for user, (se, sinr_db) in enumerate(pairs):
                name = {"name": series.user_names[user]} if series.user_names else {}
                carried = {k.removeprefix("user_"): report.get(k) and report[k][user] for k in keys}
                yield {"drop": drop, "user": user, **name, **carried, "se": se, "sinr_db": sinr_db}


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


def with_notes(rows: Iterable[Row], notes: Iterable[str]) -> Iterator[Row]:
    """With a last column, which has the notes in the first row. Readers of CSV know no comments."""
    text = joined(notes)
    for row in rows:
        yield row | {"notes": text}
        text = ""


def write_csv(path: Path, rows: Iterable[Row], write: Write = write_atomically) -> None:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    for index, row in enumerate(rows):
        if index == 0:
            writer.writerow(map(_cell, row))
        writer.writerow(map(_cell, row.values()))
    write(path, text.getvalue().encode(errors="backslashreplace"))


def _cell(value: Any) -> Any:
    if isinstance(value, list):
        return json.dumps(value)
    # A spreadsheet would run such text as a formula.
    return f"'{value}" if isinstance(value, str) and re.match(r"\s*[-=+@]|[\t\r]", value) else value
