# SPDX-License-Identifier: GPL-3.0-or-later
"""A sweep's drops, and their summaries and tables."""

import contextlib
import itertools
import os
import warnings
from collections import deque
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from ...link.bound_figures import checked_kinds, same_bound_notes
from ...link.receivers import ALL_KINDS, split_spec
from ...link.report import (
    COSTS,
    DELIVERY_BY_USER,
    DELIVERY_COUNTS,
    DELIVERY_MEANS,
    POWER_FIGURES,
    Report,
    captions,
    few_blocks_notes,
    notices,
    only_of,
    sends_qam,
    warm_up_notes,
)
from ...model.checks import LinkWarning, refusal
from ...model.files import Write, replacing_together
from ...model.notes import distinct
from ...model.packages import optional_package
from ...scenario.settings import blocks_per_slot
from . import differences
from .folder import TABLES
from .plan import Case, Plan
from .series import Row, Series
from .tables import as_html, flat, with_notes
from .tables import write_csv as write_csv
from .wording import Look, label_notes

MOST_SHOWN_ROWS = 200


class SweepResult:
    """Every drop's figures. They are kept in the drops' order, however they arrived."""

    def __init__(
        self,
        plan: Plan,
        labels: Mapping[Any, str] | None = None,
        against: Mapping[str, Any] | None = None,
    ) -> None:
        self.plan = plan
        self.labels = _checked_labels(labels)
        self.baseline = differences.checked_baseline(plan, against)
        self.interrupted = False
        self.resumed_drops = 0
        self._cases: list[dict[int, dict[str, Report]]] = [{} for _ in plan.cases]
        self._has_downlink = any(case.scenario.size.tau_d for case in plan.cases)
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
                zip(itertools.cycle(self.plan.receivers), point.specs) if drops else ()
            ):
                parsed = case.receivers[spec]
                own = {drop: reports[spec] for drop, reports in drops}
                notes = captions(case.scenario, own.values()) + self._notes(
                    case, spec, [*own.values()]
                )
                found.append(
                    Series(
                        receiver + spec.removeprefix(parsed.typed),
                        parsed,
                        point.values,
                        own,
                        user_names[point.case],
                        notes,
                        point.scenario_keys.union(split_spec(parsed.typed)[1]),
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
        """The one series of this receiver with these varied values.

        With both directions, that of its precoder is named as in "pmmse (downlink)".
        """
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

    def differences(
        self,
        against: str | None = None,
        /,
        figure: str = "sum_se",
        kinds: Iterable[str] | None = None,
        **point: Any,
    ) -> list[Row]:
        """How far each series lies above a baseline on the same drops, with a 95 % interval.

        The baseline is the receiver `against` at the same point, or the same receiver at the
        varied values in `point`, such as scheme="none". By default it is the first receiver, or
        if there is only one, the first value of the first varied key.

        `figure` is "sum_se", "min_user_se", "user_se_p5", "user_se_median", "energy_efficiency",
        "ber", "llr_rate", "goodput" or "bler". `kinds` are as for `plot`.
        """
        named = ({} if against is None else {"receiver": against}) | point
        baseline = differences.checked_baseline(self.plan, named) if named else self.baseline
        return [
            *self._differences(
                self.series(), baseline, figure, checked_kinds(kinds) or self.plan.kinds
            )
        ]

    def _differences(
        self, series: list[Series], baseline: Row, figure: str, kinds: Sequence[str]
    ) -> Iterator[Row]:
        for one, other in differences.pairs(series, baseline):
            for kind in differences.shared_kinds(one, other, figure, kinds):
                names = {
                    **one.vary,
                    "receiver": one.receiver,
                    "against": differences.describe(baseline),
                }
                yield names | differences.difference(one, other, figure, kind)

    def to_dataframe(self, name: str = "summary") -> Any:
        """Any `table` as a pandas DataFrame."""
        return optional_package("pandas", "data frames").DataFrame(self.table(name))

    def plot(
        self,
        figure: str = "sum_se",
        *,
        kinds: Iterable[str] | None = None,
        labels: Mapping[Any, str] | None = None,
        over: str | None = None,
        where: Mapping[str, Any] | None = None,
        width: str | float = "column",
    ) -> Any:
        """A Matplotlib figure with 95 % confidence intervals. Its `savefig` keeps its size.

        Args:
            figure: A mean, such as "sum_se", "min_user_se", "user_se_p5", "energy_efficiency",
                "ber", "bler" or "goodput"; or a distribution, such as "user_se_cdf".
            kinds: Those of the SE to show. By default each receiver shows one.
            labels: Your own words for any receivers, keys, values and figures.
            over: The varied key along the x axis; by default the first.
            where: Shows only these values or lists of values, by varied key or "receiver".
            width: "column" (3.5 inches), "page" (7.16 inches), or a number of inches.
        """
        from .plots import one_plot

        series = [one for one in self.series() if _matches(one, where or {})]
        if not series:
            raise refusal("where", where, "values that some finished drop has")
        words = self.labels | (given := _checked_labels(labels))
        for note in label_notes(given, self.plan):
            warnings.warn(note, LinkWarning, stacklevel=2)
        look = Look(checked_kinds(kinds) or self.plan.kinds, words, self.plan.variation.groups)
        return one_plot(series, figure, over, look, width)

    def __repr__(self) -> str:
        plan = self.plan
        return f"SweepResult(receivers={plan.receivers}, vary={[*plan.vary]}, drops={plan.drops})"

    def _repr_html_(self) -> str:
        series = self.series()
        carried = distinct(one.carried for one in series if one.carried)
        se = "Gaussian sum SE" if carried else "sum SE"
        header = [*self.plan.vary, "receiver", *carried, "kind", se, "5 % user", "median user"]
        rows = [[*header, "Mbit/J", "drops"]]
        for one in series[:MOST_SHOWN_ROWS]:
            for kind in one.shown_kinds(self.plan.kinds):
                row = (
                    one.statistics(kind)
                    | one.energy(one.carried or kind)
                    | one.carried_statistics()
                )
                sums = [_cell(row.get(n), row.get(f"{n}_ci95"), 2) for n in [*carried, "sum_se"]]
                rest = ["user_se_p5", "user_se_median", "energy_efficiency"]
                rows.append(
                    [*map(str, one.vary.values()), one.receiver, *sums[:-1], kind, sums[-1]]
                )
                rows[-1] += [
                    *(_cell(row[n], row[f"{n}_ci95"], 2) for n in rest),
                    str(len(one.drops)),
                ]
        notes = ["rates and SE are in bit/s/Hz; ± is the 95 % confidence interval over drops"]
        if len(series) > MOST_SHOWN_ROWS:
            notes.append(
                f"these are {MOST_SHOWN_ROWS} of {len(series):,} series; see to_dataframe()"
            )
        shown = {row[len(header) - 4] for row in rows[1:]}
        return as_html(rows, notes + only_of(shown, self.captions()) + self.notes())

    def notes(self) -> list[str]:
        """What may not be as it was meant."""
        by_receiver = (
            self._notes(case, spec, [reports[spec] for reports in drops.values()])
            for case, drops in zip(self.plan.cases, self._cases, strict=True)
            for spec in case.receivers
        )
        found = distinct(note for notes in by_receiver for note in notes)
        return found + label_notes(self.labels, self.plan)

    def captions(self) -> list[str]:
        """What the figures are, where one could be taken for another."""
        return distinct(
            caption
            for case, drops in zip(self.plan.cases, self._cases, strict=True)
            for caption in captions(case.scenario, (r for d in drops.values() for r in d.values()))
        )

    def _notes(self, case: Case, spec: str, reports: list[Report]) -> list[str]:
        """On one receiver's drops."""
        counts = {event: 1 for r in reports for event, count in r["counts"].items() if count}
        notes = self.plan.notes_of(case) + notices(counts) + warm_up_notes(case.coding, reports)
        changes = case.scenario.activity < 1 or case.scenario.speed_m_s
        notes += few_blocks_notes(reports, case.scenario.update_frames if changes else 0)
        notes += case.bound_notes(spec) + same_bound_notes(reports)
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
        per drop and user in "users". "errors" has one per point and receiver that carries bits,
        and "differences" has the paired differences from the baseline.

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
            look = Look(self.plan.kinds, self.labels, self.plan.variation.groups)
            plot_sweep(series, self.plan.vary, Path(folder), staged, look)

    def _table(self, name: str, all_series: list[Series]) -> Iterator[Row]:
        if name == "differences":
            rows = map(flat, self._all_differences(all_series))
            notes = distinct(note for series in all_series for note in series.notes)
            yield from with_notes(rows, notes) if notes else rows
            return
        tables = [self._summary_rows, self._drop_rows, self._user_rows, _error_rows]
        has_notes = any(series.notes for series in all_series)
        for series in all_series:
            way = {"link": series.spec.direction} if self._has_downlink else {}
            for kind in series.kinds:
                own = tables[TABLES.index(name)](series, kind)
                for row in with_notes(own, series.notes) if has_notes else own:
                    yield {**series.vary, "receiver": series.receiver, **way, "kind": kind, **row}

    def _all_differences(self, series: list[Series]) -> Iterator[Row]:
        figures = ["llr_rate", "goodput", "sum_se", "min_user_se"]
        return itertools.chain.from_iterable(
            self._differences(series, self.baseline, figure, ALL_KINDS) for figure in figures
        )

    def _summary_rows(self, series: Series, kind: str) -> Iterator[Row]:
        figures = series.rates() if self._has_rates else {}
        figures |= series.delivery() if self.plan.has_coding else {}
        figures |= series.statistics(kind) | {"aps_selected": series.aps_selected} | series.cost()
        figures |= series.ap_power() if self._has_downlink else {}
        figures |= series.energy(series.carried or kind)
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
                **{key: report.get(key) for key in POWER_FIGURES * self._has_downlink},
            }

    def _user_rows(self, series: Series, kind: str) -> Iterator[Row]:
        keys = [*["user_llr_rate"] * self._has_rates, *DELIVERY_BY_USER * self.plan.has_coding]
        for drop, report in series.drops.items():
            pairs = zip(report["user_se"][kind], report["user_sinr_db"][kind], strict=True)
            for user, (se, sinr_db) in enumerate(pairs):
                name = {"name": series.user_names[user]} if series.user_names else {}
                carried = {k.removeprefix("user_"): report.get(k) and report[k][user] for k in keys}
                yield {"drop": drop, "user": user, **name, **carried, "se": se, "sinr_db": sinr_db}


def _checked_labels(labels: Mapping[Any, str] | None) -> dict[str, str]:
    if not isinstance(labels, Mapping | None):
        raise refusal("labels", labels, "a dict such as {'mmse': 'Centralised MMSE'}")
    return {str(name): str(words) for name, words in (labels or {}).items()}


def _matches(series: Series, where: Mapping[str, Any]) -> bool:
    own = {"receiver": series.receiver, **series.vary}
    for key in where.keys() - own.keys():
        raise refusal("a key of where", key, f"one of {', '.join(own)}")
    return all(
        own[k] == v or (isinstance(v, list | tuple) and own[k] in v) for k, v in where.items()
    )


def _error_rows(series: Series, kind: str) -> Iterator[Row]:
    if kind == series.kinds[0] and (errors := series.errors()):
        yield _flat(series, errors) | {"kind": "measured", "blocks": series.counts()["blocks"]}


def _flat(series: Series, figures: Row) -> Row:
    return {"drops": len(series.drops)} | flat(figures)


def _cell(value: float | None, interval: Sequence[float] | None, decimals: int) -> str:
    spread = f" ± {(interval[1] - interval[0]) / 2:.{decimals}f}" if interval else ""
    return "" if value is None else f"{value:.{decimals}f}{spread}"
