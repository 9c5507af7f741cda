# SPDX-License-Identifier: GPL-3.0-or-later
"""A sweep's plots: distributions at each point, and curves over the first varied key."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ...link.receivers import split_spec
from ...model.files import Write, write_atomically
from ...model.notes import distinct
from ...scenario import Scenario
from .. import plotting
from .series import QUANTILE_LEVELS, Series

MAX_PANELS = 12
LABELS = {
    "sum_se": "Sum SE (bit/s/Hz)",
    "user_se": "SE per user (bit/s/Hz)",
    "user_se_p5": "5th percentile of user SE (bit/s/Hz)",
    "user_se_median": "Median user SE (bit/s/Hz)",
    "ber": "Bit error rate",
    "llr_rate": "Sum LLR rate (bit/s/Hz)",
    "user_llr_rate": "LLR rate per user (bit/s/Hz)",
    "user_llr_rate_p5": "5th percentile of user LLR rate (bit/s/Hz)",
    "user_llr_rate_median": "Median user LLR rate (bit/s/Hz)",
    "goodput": "Goodput (bit/s/Hz)",
    "user_goodput": "Goodput per user (bit/s/Hz)",
    "user_goodput_p5": "5th percentile of user goodput (bit/s/Hz)",
    "user_goodput_median": "Median user goodput (bit/s/Hz)",
    "bler": "Block error rate",
}
# These are counted, so they have one solid line each, and no kinds.
COUNTED = tuple(name for name, label in LABELS.items() if "SE" not in label)
CEILING = {"color": "0.35", "linestyle": "-.", "linewidth": 1}


def plot_sweep(
    series: list[Series],
    vary: Mapping[str, list[Any]],
    folder: Path,
    write: Write = write_atomically,
) -> None:
    notes = distinct(note for one in series for note in one.notes)
    for name, figure in _plots(series, next(iter(vary), None)):
        plotting.save(figure, folder / name, notes, write)


def _plots(series: list[Series], key: str | None) -> Iterator[tuple[str, Any]]:
    """Each plot of the SE leads with what any constellation carries."""
    sums = [name for name in ("llr_rate", "goodput") if any(one.has(name) for one in series)]
    users = [f"user_{name}" for name in sums if any(one.has(f"user_{name}") for one in series)]
    sums, users = [*sums, "sum_se"], [*users, "user_se"]
    coded = [one for one in series if one.is_coded]
    yield "sum_se_cdf", _distributions(series, sums)
    yield "user_se_cdf", _distributions(series, users)
    for name in ("goodput", "user_goodput") if coded else ():
        yield f"{name}_cdf", _distributions(coded, [name])
    if key is None:
        return
    yield "sum_se_curves", _curves(series, key, sums)
    quantiles = [f"{name}_{level}" for name in users for level in QUANTILE_LEVELS]
    yield "user_se_curves", _curves(series, key, quantiles)
    if any(one.errors() for one in series):
        yield "ber_curves", _curves(series, key, ["ber"])
    for name in ("goodput", "bler") if coded else ():
        yield f"{name}_curves", _curves(coded, key, [name])


def _kinds(series: Series, name: str) -> list[str]:
    return ["measured"] if name in COUNTED else series.kinds


def _label(series: list[Series], name: str) -> str:
    has_qam = any(one.carried for one in series)
    return LABELS[name].replace("SE", "Gaussian SE") if has_qam else LABELS[name]


def _add_legend(
    figure: Any, styles: dict[str, Any], series: list[Series], names: list[str]
) -> None:
    kinds = [kind for one in series for kind in one.kinds] if {*names} - {*COUNTED} else []
    plotting.add_legend(
        figure, styles | ({"ceiling": CEILING} if "llr_rate" in names else {}), kinds
    )


def _describe(values: Mapping[str, Any]) -> str:
    return ", ".join(f"{key} = {value}" for key, value in values.items())


def _a_few(settings: list[str]) -> list[str]:
    """As many as a picture can hold, spread evenly."""
    picks = np.linspace(0, len(settings) - 1, min(len(settings), MAX_PANELS))
    return [settings[round(pick)] for pick in picks]


def _distributions(series: list[Series], names: list[str]) -> Any:
    points: dict[str, list[Series]] = {}
    for one in series:
        points.setdefault(_describe(one.vary), []).append(one)
    titles = _a_few([*points])
    shown = [(t, name) for t in titles for name in names if any(s.has(name) for s in points[t])]
    if len(names) == 1:
        columns = 2 if len(shown) == 4 else min(len(shown), 3)
    else:  # A point's panels stay side by side.
        columns = 4 if len(shown) > 6 else 2
    figure, panels = plotting.panels(len(shown), columns, (5, 3.6) if columns == 1 else (3.6, 2.9))
    styles = {one.receiver: plotting.look(i) for i, one in enumerate(points[titles[0]])}
    for panel, (title, name) in zip(panels, shown, strict=True):
        for one in points[title]:
            for kind in _kinds(one, name) if one.has(name) else ():
                plotting.draw_cdf(panel, one.values(name, kind), kind, styles[one.receiver])
        if name == "llr_rate":
            panel.axvline(points[title][0].rates()["llr_rate_ceiling"], **CEILING)
        panel.set(xlabel=_label(points[title], name), ylabel="CDF", ylim=(0, 1))
        panel.set_title(plotting.plain(title), fontsize=10)
    if len(titles) < len(points):
        figure.suptitle(f"{len(titles)} of the {len(points)} points", fontsize=10)
    _add_legend(figure, styles, series, names)
    return figure


def _figures(series: Series, kind: str, name: str) -> dict[str, Any] | None:
    """A row that has this figure and its interval."""
    if kind not in _kinds(series, name):
        return None
    if name not in COUNTED:
        return series.statistics(kind)
    row = series.errors() if name == "ber" else series.delivery() | series.carried_statistics()
    return row if row and row.get(name) is not None else None


def _least_bler(series: Series) -> float:
    figures = series.delivery()
    return float(figures["bler"] or 1 / max(figures["transport_blocks"], 1))


def _curves(series: list[Series], key: str, names: list[str]) -> Any:
    rest = [_describe({k: v for k, v in one.vary.items() if k != key}) for one in series]
    kept = _a_few(settings := distinct(rest))
    series = [one for one, setting in zip(series, rest, strict=True) if setting in kept]
    by_label: dict[str, dict[str, Series]] = {}
    for one in series:
        # A receiver gets one line for all values of a key that it does not take.
        relevant = {*Scenario.keys(), *split_spec(one.spec.text)[1]} - {key}
        others = _describe({k: v for k, v in one.vary.items() if k in relevant})
        label = f"{one.receiver} ({others})" if others else one.receiver
        by_label.setdefault(label, {})[str(one.vary[key])] = one
    lines = {label: list(line.values()) for label, line in by_label.items()}
    values = [one.vary[key] for one in next(iter(lines.values()))]
    numeric = all(type(value) in (int, float) for value in values)
    x = np.array(values) if numeric else np.arange(len(values))

    figure, panels = plotting.panels(len(names), len(names) if len(names) < 4 else 2, (4.8, 3.6))
    styles = {label: plotting.look(i) for i, label in enumerate(lines)}
    # A waterfall may skip all small rates, so points without errors are drawn on the lower edge.
    edge = min(map(_least_bler, series)) / 2 if names == ["bler"] else -np.inf
    for label, line in lines.items():
        for panel, name in zip(panels, names, strict=True):
            for kind, line_style in plotting.LINE_STYLES.items():
                found = {i: _figures(line[i], kind, name) for i in np.argsort(x)}
                shown, rows = [i for i in found if found[i]], [r for r in found.values() if r]
                y = [max(row[name], edge) for row in rows]
                panel.plot(x[shown], y, linestyle=line_style, **styles[label])
                # One band per line: those of its other kinds are about as wide.
                if kind == _kinds(line[0], name)[0] and rows and rows[0][f"{name}_ci95"]:
                    low, high = np.transpose([row[f"{name}_ci95"] for row in rows]).clip(edge)
                    panel.fill_between(
                        x[shown], low, high, color=styles[label]["color"], alpha=0.12, lw=0
                    )
            if name == "llr_rate":
                ceilings = np.array([one.rates()["llr_rate_ceiling"] for one in line], float)
                panel.plot(np.sort(x), ceilings[np.argsort(x)], marker="_", **CEILING)

    for panel, name in zip(panels, names, strict=True):
        panel.set(xlabel=key, ylabel=_label(series, name))
        if name == "bler":
            panel.set(
                yscale="log", ylim=(edge, 1.2), ylabel=f"{LABELS[name]} (0 on the lower edge)"
            )
        elif name == "ber" and any(np.any(line.get_ydata()) for line in panel.lines):
            panel.set_yscale("log", nonpositive="mask")
        if not numeric:
            panel.set_xticks(x, [plotting.plain(str(value)) for value in values])
        elif x.min() > 0 and x.max() >= 100 * x.min():
            panel.set_xscale("log")
        elif x.dtype.kind == "i":
            panel.xaxis.get_major_locator().set_params(integer=True)
    drops = len(series[0].drops)
    titles = [f"Bands: 95 % confidence over {drops} drops"] * (drops > 1)
    if len(kept) < len(settings):
        titles.append(f"{len(kept)} of the {len(settings)} settings of the other keys")
    figure.suptitle("\n".join(titles), fontsize=9)
    _add_legend(figure, styles, series, names)
    return figure
