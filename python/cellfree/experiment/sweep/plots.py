# SPDX-License-Identifier: GPL-3.0-or-later
"""A sweep's plots: distributions over drops and users, and means over a varied key."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ...link.receivers import BESIDE_UPLINK
from ...link.report import KIND_WORDS, only_of
from ...model.checks import refusal
from ...model.files import Write, write_atomically
from ...model.notes import distinct
from .. import plotting
from .series import QUANTILE_LEVELS, Series
from .statistics import Interval, cdf_band, positive_interval
from .wording import LABELS as LABELS
from .wording import Look as Look

_USUAL = Look()
MAX_PANELS = 12
MOST_TICKS = 6
_OF_A_KIND = ("user_sinr_db", "energy_efficiency")
# These are counted, so they have no kinds.
COUNTED = tuple(n for n, label in LABELS.items() if "SE" not in label and n not in _OF_A_KIND)
DISTRIBUTIONS = (
    *("sum_se", "user_se", "min_user_se", "user_sinr_db", "energy_efficiency"),
    *("llr_rate", "user_llr_rate", "goodput", "user_goodput"),
)
MEANS = tuple(name for name in LABELS if name not in DISTRIBUTIONS or not name.startswith("user"))
CEILING = {"color": "0.35", "linestyle": (0, (6, 2)), "linewidth": 0.8}
NO_ERRORS = {"marker": "v", "markersize": 5, "markerfacecolor": "white", "linestyle": "none"}
Styles = dict[str, dict[str, Any]]


def plot_sweep(
    series: list[Series],
    vary: Mapping[str, list[Any]],
    folder: Path,
    write: Write = write_atomically,
    look: Look = _USUAL,
) -> None:
    for name, figure in _plots(_named_apart(series), next(iter(vary), None), look):
        plotting.save(figure, folder / name, figure.notes, write)


def one_plot(series: list[Series], name: str, over: str | None, look: Look, width: Any) -> Any:
    series = _named_apart(series)
    keys, figure = [*series[0].vary], name.removesuffix("_cdf")
    if name not in (offered := [*MEANS, *(f"{one}_cdf" for one in DISTRIBUTIONS)]):
        raise refusal("figure", name, f"one of {', '.join(offered)}")
    if over not in (None, *keys):
        raise refusal("over", over, f"one of the varied keys {keys}")
    if not any(_kinds(one, figure, look) for one in series):
        asked = (
            "" if figure in COUNTED or not look.kinds else f" of the kind {' or '.join(look.kinds)}"
        )
        hint = "; give sweep the argument kinds=['uatf']" * ("uatf" in look.kinds)
        raise ValueError(f"no receiver of this sweep has {figure}{asked}{hint}")
    if name.endswith("_cdf"):
        return _distributions({"": series}, [figure], look, width)
    changing = [key for key in keys if any(one.vary[key] != series[0].vary[key] for one in series)]
    return _curves(series, over or next(iter(changing), None), [name], look, width)


def _named_apart(series: list[Series]) -> list[Series]:
    """Beside any uplink, a precoder has one name and look, also at points without an uplink."""
    if all(one.spec.is_precoder for one in series):
        return series
    return [
        replace(one, receiver=one.receiver.removesuffix(BESIDE_UPLINK) + BESIDE_UPLINK)
        if one.spec.is_precoder
        else one
        for one in series
    ]


def _plots(series: list[Series], key: str | None, look: Look = _USUAL) -> Iterator[tuple[str, Any]]:
    """Each plot of the SE leads with what any constellation carries."""
    sums = [name for name in ("llr_rate", "goodput") if any(one.has(name) for one in series)]
    users = [f"user_{name}" for name in sums if any(one.has(f"user_{name}") for one in series)]
    sums, users = [*sums, "sum_se"], [*users, "user_se"]
    coded = [one for one in series if one.is_coded]
    yield "sum_se_cdf", _distributions(_by_point(series, look), sums, look)
    yield "user_se_cdf", _distributions(_by_point(series, look), users, look)
    for name in ("goodput", "user_goodput") if coded else ():
        yield f"{name}_cdf", _distributions(_by_point(coded, look), [name], look)
    if key is None:
        return
    yield "sum_se_curves", _curves(series, key, sums, look)
    quantiles = [f"{name}_{level}" for name in users for level in QUANTILE_LEVELS]
    yield "user_se_curves", _curves(series, key, quantiles, look)
    if any(one.errors() for one in series):
        yield "ber_curves", _curves(series, key, ["ber"], look)
    for name in ("goodput", "bler") if coded else ():
        yield f"{name}_curves", _curves(coded, key, [name], look)


def _by_point(series: list[Series], look: Look) -> dict[str, list[Series]]:
    """A panel for each point, unless one receiver's few points fit into one."""
    if len({one.receiver for one in series}) == 1 and len(series) <= MOST_TICKS:
        return {"": series}
    points: dict[str, list[Series]] = {}
    for one in series:
        points.setdefault(look.setting(one.vary), []).append(one)
    return points


def _kinds(series: Series, name: str, look: Look) -> list[str]:
    """Those in which this series shows this figure."""
    if name == "ber":
        return ["measured"] * bool(series.errors())
    if name in COUNTED:
        return ["measured"] * series.has(name.removesuffix("_p5").removesuffix("_median"))
    if name == "energy_efficiency":
        kinds = [series.carried] if series.carried else series.shown_kinds(look.kinds)
        return [kind for kind in kinds if series.has_energy(kind)]
    return series.shown_kinds(look.kinds)


class _Sheet:
    """A figure while it is drawn: its lines' looks, and the kinds that they show."""

    def __init__(self, series: list[Series], names: Sequence[str], look: Look) -> None:
        self.series, self.look = series, look
        self.kinds = distinct(
            k for one in series for n in names if n not in COUNTED for k in _kinds(one, n, look)
        )
        self.has_one_receiver = len({one.receiver for one in series}) == 1
        self.styles: Styles = {}
        self.marks: Styles = {}
        self._labels_by_receiver: dict[str, list[str]] = {}

    def label(self, one: Series, said: Sequence[str]) -> str:
        """Without the keys that the panel has `said`. Label all lines before drawing any."""
        label = self.look.series(one, said, self.has_one_receiver)
        if label not in (own := self._labels_by_receiver.setdefault(one.receiver, [])):
            own.append(label)
        return label

    def style(self, label: str, kind: str) -> dict[str, Any]:
        style = self.styles.setdefault(label, plotting.look(len(self.styles)) | self._family(label))
        return (
            style | {"linestyle": plotting.LINE_STYLES.get(kind, "-")} if self.kinds[1:] else style
        )

    def _family(self, label: str) -> dict[str, Any]:
        """A receiver's few lines share its colour, unless the kinds need the line styles."""
        families, dashes = [*self._labels_by_receiver.values()], plotting.DASHES
        if self.has_one_receiver or self.kinds[1:] or max(map(len, families)) > len(dashes):
            return {"linestyle": "-"}
        index, family = next(found for found in enumerate(families) if label in found[1])
        return {"color": plotting.look(index)["color"], "linestyle": dashes[family.index(label)]}

    def axis_label(self, name: str) -> str:
        if name in self.look.labels and name not in COUNTED and len(self.kinds) == 1:
            # The user's words replace ours, which had the kind.
            words = KIND_WORDS.get(self.kinds[0], self.kinds[0])
            self.marks[f"({words})"] = {"linestyle": "none"}
        has_qam = any(one.carried for one in self.series)
        return plotting.plain(
            self.look.figure(name, [] if name in COUNTED else self.kinds, has_qam)
        )

    def finish(self, figure: Any, remarks: list[str]) -> Any:
        plotting.finish(figure, self.styles | self.marks, self.kinds if self.kinds[1:] else [])
        notes = distinct(note for one in self.series for note in one.notes)
        if (drops := min(len(one.drops) for one in self.series)) > 1:
            remarks.append(f"bands and bars show 95 % confidence over {drops:,} drops")
        figure.notes = remarks + only_of(self.kinds, notes)
        return figure


def _a_few(settings: list[str]) -> list[str]:
    """As many as a picture can hold, spread evenly."""
    picks = np.linspace(0, len(settings) - 1, min(len(settings), MAX_PANELS))
    return [settings[round(pick)] for pick in picks]


def draw_distribution(panel: Any, values: Any, style: Mapping[str, Any]) -> None:
    """`values` is [drop] or [drop, user]."""
    points, levels = plotting.cdf(values)
    # Curves may lie on each other, and their markers should not.
    panel.plot(points, levels, markevery=(30 + 17 * len(panel.lines) % 100, 100), **style)
    if len(values) > 1:
        band = cdf_band(values, points[::5])
        panel.fill_between(points[::5], *band, color=style["color"], alpha=0.12, lw=0)


def _distributions(
    points: dict[str, list[Series]], names: list[str], look: Look, width: Any = None
) -> Any:
    titles = _a_few([*points])
    sheet = _Sheet([one for title in titles for one in points[title]], names, look)
    shown = [(t, n) for t in titles for n in names if any(_kinds(s, n, look) for s in points[t])]
    if len(names) == 1:
        columns = 2 if len(shown) == 4 else min(len(shown), 3)
    else:  # A point's panels stay side by side.
        columns = 4 if len(shown) > 6 else 2
    figure, panels = plotting.journal_panels(max(len(shown), 1), max(columns, 1), width)
    for panel, (title, name) in zip(panels, shown, strict=False):
        # Where the panel says the point, a receiver keeps its look from one panel to the next.
        said = [*points[title][0].vary] if title else _constant_keys(points[title])
        lines = {sheet.label(s, said): s for s in points[title]}
        for label, one in lines.items():
            for kind in _kinds(one, name, look):
                draw_distribution(panel, one.values(name, kind), sheet.style(label, kind))
        if name == "llr_rate":
            for ceiling in {one.rates()["llr_rate_ceiling"] for one in points[title]} - {None}:
                panel.axvline(ceiling, **sheet.marks.setdefault("ceiling", CEILING))
        share = "Share of users" if name.startswith("user") else "Share of drops"
        panel.set(xlabel=sheet.axis_label(name), ylabel=f"{share} (CDF)", ylim=(0, 1))
        panel.set_title(plotting.plain(title))
    left_out = [f"these are {len(titles)} of the {len(points)} points"] * (
        len(titles) < len(points)
    )
    return sheet.finish(figure, left_out)


def _constant_keys(series: list[Series]) -> list[str]:
    return [k for k, value in series[0].vary.items() if all(s.vary[k] == value for s in series)]


def _estimate(series: Series, name: str, kind: str) -> tuple[float, Interval]:
    if name in ("min_user_se", "energy_efficiency"):
        per_drop = series.values(name, kind)
        return float(per_drop.mean()), positive_interval(per_drop)
    if name not in COUNTED:
        row = series.statistics(kind)
    else:
        row = (
            series.errors() or {}
            if name == "ber"
            else series.delivery() | series.carried_statistics()
        )
    return row[name], row[f"{name}_ci95"]


def _one_error(series: Series, name: str) -> float:
    """The rate that a single error would have given."""
    row = series.errors() or {} if name == "ber" else series.delivery()
    return float(1 / max(row["bits" if name == "ber" else "transport_blocks"], 1))


class _Axis:
    """Where the points lie along x: at their values if those are numbers, or else side by side."""

    def __init__(self, series: list[Series], key: str | None, look: Look) -> None:
        self.keys, self._look = look.group_of(key), look
        is_size = {*self.keys} == {"aps", "antennas_per_ap"}
        self._joint = " \N{MULTIPLICATION SIGN} " if is_size else ", "
        if key is None:
            self._names = [look.series(one) for one in series]
        else:
            self.keys = (key, *(other for other in self.keys if other != key))
            self._names = [*{self._tick(one): one for one in series}]
        values = [one.vary.get(key or "") for one in series]
        self.is_numeric = all(type(value) in (int, float) for value in values) and (
            len(self.keys) == 1 or len({*values}) == len(self._names) > MOST_TICKS
        )
        self._values: Any = np.array(values if self.is_numeric else [])

    def _tick(self, one: Series) -> str:
        words = [self._look.value(key, one.vary[key]) for key in self.keys]
        together = self._look.whole({key: one.vary[key] for key in self.keys})
        return together or self._joint.join(words) or self._look.series(one)

    def place(self, one: Series) -> float:
        return float(
            one.vary[self.keys[0]] if self.is_numeric else self._names.index(self._tick(one))
        )

    def dress(self, panel: Any) -> None:
        named = self.keys[:1] if self.is_numeric else self.keys
        panel.set_xlabel(plotting.plain(self._joint.join(map(self._look.key, named)) or "Receiver"))
        if not self.is_numeric:
            is_crowded = len(self._names) * max(map(len, self._names)) > 40
            slant = {"rotation": 30, "ha": "right", "rotation_mode": "anchor"} if is_crowded else {}
            panel.set_xticks(range(len(self._names)), [*map(plotting.plain, self._names)], **slant)
            panel.set_xlim(-0.5, len(self._names) - 0.5)
        elif self._values.min() > 0 and self._values.max() >= 100 * self._values.min():
            panel.set_xscale("log")
        elif self._values.dtype.kind == "i":
            panel.xaxis.get_major_locator().set_params(integer=True)


def _curves(
    series: list[Series], key: str | None, names: list[str], look: Look = _USUAL, width: Any = None
) -> Any:
    along = look.group_of(key)
    rest = [look.setting({k: v for k, v in one.vary.items() if k not in along}) for one in series]
    kept = _a_few(settings := distinct(rest))
    series = [one for one, setting in zip(series, rest, strict=True) if setting in kept]
    sheet, axis = _Sheet(series, names, look), _Axis(series, key, look)
    # A receiver gets one line for all values of a key that it does not take.
    lines: dict[str, dict[float, Series]] = {}
    said = [*along, *_constant_keys(series)]
    for one in series:
        lines.setdefault(sheet.label(one, said), {})[axis.place(one)] = one

    figure, panels = plotting.journal_panels(len(names), min(len(names), 2), width)
    for panel, name in zip(panels, names, strict=True):
        for index, (label, line) in enumerate(lines.items()):
            # Points that stand side by side must not hide each other's bars.
            shift = 0 if axis.is_numeric or not key else 0.5 * ((index + 0.5) / len(lines) - 0.5)
            for kind in distinct(k for one in line.values() for k in _kinds(one, name, look)):
                shown = {
                    x + shift: s for x, s in sorted(line.items()) if kind in _kinds(s, name, look)
                }
                _draw_line(
                    panel, shown, name, kind, sheet.style(label, kind), axis.is_numeric, sheet
                )
        axis.dress(panel)
        panel.set_ylabel(sheet.axis_label(name))
    if key is None:  # The axis names the receivers.
        sheet.styles.clear()
    cut = f"these are {len(kept)} of the {len(settings)} settings of the other keys"
    return sheet.finish(figure, [cut] * (len(kept) < len(settings)))


def _draw_line(
    panel: Any,
    line: dict[float, Series],
    name: str,
    kind: str,
    style: dict[str, Any],
    is_joined: bool,
    sheet: _Sheet,
) -> None:
    x = np.array([*line])
    means, intervals = zip(*(_estimate(one, name, kind) for one in line.values()), strict=True)
    y = np.array(means, float)
    low, high = np.array([interval or [np.nan] * 2 for interval in intervals]).T
    if name in ("ber", "bler"):
        panel.set_yscale("log")
        least = np.array([_one_error(one, name) for one in line.values()])
        if (clean := y == 0).any():
            panel.plot(x[clean], least[clean], color=style["color"], **NO_ERRORS)
            sheet.marks["no errors, drawn at the rate of one"] = NO_ERRORS | {"color": "0.35"}
        y[clean] = high[clean] = np.nan
        low = np.maximum(low, np.fmin(least, y))
    if is_joined and len(x) > 1:
        panel.plot(x, y, **style)
        panel.fill_between(x, low, high, color=style["color"], alpha=0.15, lw=0)
        beside = np.pad(np.isfinite(high), 1)
        if (alone := beside[1:-1] & ~beside[:-2] & ~beside[2:]).any():  # A band needs two points.
            panel.vlines(x[alone], low[alone], high[alone], style["color"], linewidth=1.2)
    else:
        panel.plot(x, y, **style | {"linestyle": "none"})
        if (bar := np.isfinite(high)).any():
            panel.vlines(x[bar], low[bar], high[bar], style["color"], [style["linestyle"]], lw=1.2)
        if sheet.kinds[1:] and name not in COUNTED:  # A short bar does not show its style.
            # Upright words miss the next bar, but would meet those of this bar's other kinds.
            words = {"fontsize": 6, "rotation": 0 if sheet.look.kinds[1:] else 90}
            for place, value in zip(x, y, strict=True):
                panel.annotate(kind, (place, value), (3, 3), textcoords="offset points", **words)
    if name == "llr_rate":
        ceilings = [one.rates()["llr_rate_ceiling"] for one in line.values()]
        panel.plot(x, ceilings, marker="_", **sheet.marks.setdefault("ceiling", CEILING))
