# SPDX-License-Identifier: GPL-3.0-or-later
"""A sweep's plots: distributions at each point, and curves over the first varied key."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ...link.receivers import split_spec
from ...scenario import Scenario
from .. import plotting
from .series import Series

MAX_PANELS = 12
LABELS = {
    "sum_se": "Sum SE (bit/s/Hz)",
    "user_se": "SE per user (bit/s/Hz)",
    "user_se_p5": "5th percentile of user SE (bit/s/Hz)",
    "user_se_median": "Median user SE (bit/s/Hz)",
    "ber": "Bit error rate",
    "goodput": "Goodput (bit/s/Hz)",
    "user_goodput": "Goodput per user (bit/s/Hz)",
    "bler": "Block error rate",
}
# These are counted, so they have one solid line each, and no kinds.
COUNTED = ("ber", "bler", "goodput", "user_goodput")


def plot_sweep(series: list[Series], vary: Mapping[str, list[Any]], folder: Path) -> None:
    for figure in ("sum_se", "user_se"):
        plotting.save(_distributions(series, figure), folder / f"{figure}_cdf")
    coded = [one for one in series if one.is_coded]
    for figure in ("goodput", "user_goodput") if coded else ():
        plotting.save(_distributions(coded, figure), folder / f"{figure}_cdf")
    if vary:
        key = next(iter(vary))
        plotting.save(_curves(series, key, ["sum_se"]), folder / "sum_se_curves")
        quantiles = ["user_se_p5", "user_se_median"]
        plotting.save(_curves(series, key, quantiles), folder / "user_se_curves")
        if any(one.errors() for one in series):
            plotting.save(_curves(series, key, ["ber"]), folder / "ber_curves")
        for figure in ("goodput", "bler") if coded else ():
            plotting.save(_curves(coded, key, [figure]), folder / f"{figure}_curves")


def _kinds(series: Series, name: str) -> list[str]:
    return ["measured"] if name in COUNTED else series.kinds


def _legend_kinds(series: list[Series], name: str) -> list[str]:
    return [] if name in COUNTED else [kind for one in series for kind in one.kinds]


def _describe(values: Mapping[str, Any]) -> str:
    return ", ".join(f"{key} = {value}" for key, value in values.items())


def _distributions(series: list[Series], name: str) -> Any:
    points: dict[str, list[Series]] = {}
    for one in series:
        points.setdefault(_describe(one.vary), []).append(one)
    picks = np.linspace(0, len(points) - 1, min(len(points), MAX_PANELS)).round().astype(int)
    titles = [list(points)[pick] for pick in picks]
    columns = 2 if len(titles) == 4 else min(len(titles), 3)
    figure, panels = plotting.panels(len(titles), columns, (5, 3.6) if columns == 1 else (3.6, 2.9))
    styles = {one.receiver: plotting.look(i) for i, one in enumerate(points[titles[0]])}
    for panel, title in zip(panels, titles, strict=True):
        for one in points[title]:
            for kind in _kinds(one, name):
                plotting.draw_cdf(panel, one.values(name, kind), kind, styles[one.receiver])
        panel.set(xlabel=LABELS[name], ylabel="CDF", ylim=(0, 1))
        panel.set_title(plotting.plain(title), fontsize=10)
    if len(titles) < len(points):
        figure.suptitle(f"{len(titles)} of the {len(points)} points", fontsize=10)
    plotting.add_legend(figure, styles, _legend_kinds(series, name))
    return figure


def _figures(series: Series, kind: str, names: list[str]) -> dict[str, Any] | None:
    if kind not in _kinds(series, names[0]):
        return None
    if names[0] in COUNTED:
        return series.errors() if names == ["ber"] else series.delivery()
    return series.statistics(kind)


def _least_bler(series: Series) -> float:
    figures = series.delivery()
    return float(figures["bler"] or 1 / max(figures["transport_blocks"], 1))


def _curves(series: list[Series], key: str, names: list[str]) -> Any:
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

    figure, panels = plotting.panels(len(names), len(names), (4.8, 3.6))
    styles = {label: plotting.look(i) for i, label in enumerate(lines)}
    # A waterfall may skip all small rates, so points without errors are drawn on the lower edge.
    edge = min(map(_least_bler, series)) / 2 if names == ["bler"] else -np.inf
    for label, line in lines.items():
        for kind, line_style in plotting.LINE_STYLES.items():
            found = {i: _figures(line[i], kind, names) for i in np.argsort(x)}
            shown, rows = [i for i in found if found[i]], [row for row in found.values() if row]
            for panel, name in zip(panels, names, strict=True):
                y = [max(row[name], edge) for row in rows]
                panel.plot(x[shown], y, linestyle=line_style, **styles[label])
                # One band per line: those of its other kinds are about as wide.
                if kind == _kinds(line[0], name)[0] and rows and rows[0][f"{name}_ci95"]:
                    low, high = np.transpose([row[f"{name}_ci95"] for row in rows]).clip(edge)
                    panel.fill_between(
                        x[shown], low, high, color=styles[label]["color"], alpha=0.12, lw=0
                    )

    for panel, name in zip(panels, names, strict=True):
        panel.set(xlabel=key, ylabel=LABELS[name])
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
    if len(series[0].drops) > 1:
        figure.suptitle(f"Bands: 95 % confidence over {len(series[0].drops)} drops", fontsize=9)
    plotting.add_legend(figure, styles, _legend_kinds(series, names[0]))
    return figure
