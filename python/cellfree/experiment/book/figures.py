# SPDX-License-Identifier: GPL-3.0-or-later
"""The textbook's figures: how the SE is distributed over users and drops."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ...link.report import only_of
from ...model.files import Write
from ...model.notes import distinct
from .. import plotting
from ..sweep.plots import draw_distribution
from ..sweep.wording import Look
from .study import FIGURES, Curve, Study


def draw_all(study: Study, folder: Path, notes: Sequence[str], write: Write) -> None:
    for name, original in FIGURES.items():
        curves = [*study.curves(name)]
        said = [f"this follows the textbook's {original}; bands are 95 % confidence intervals"]
        said += only_of({curve.kind for curve in curves}, notes)
        plotting.save(_figure(curves), folder / name, said, write)


def _figure(curves: list[Curve]) -> Any:
    titles, kinds = distinct(c.panel for c in curves), distinct(c.kind for c in curves)
    styles = {name: plotting.look(i) for i, name in enumerate(distinct(c.name for c in curves))}
    figure, panels = plotting.journal_panels(len(titles), len(titles), sharex=True, sharey=True)
    for curve in curves:
        style = styles[curve.name]
        if kinds[1:]:
            style = style | {"linestyle": plotting.LINE_STYLES[curve.kind]}
        values = curve.series.values("user_se", curve.kind)
        draw_distribution(panels[titles.index(curve.panel)], values, style)
    for panel, title in zip(panels, titles, strict=True):
        panel.set(title=title, xlabel=Look().figure("user_se", kinds, False), xlim=(0, None))
    panels[0].set(ylabel="Share of users (CDF)", ylim=(0, 1))
    plotting.finish(figure, styles, kinds if kinds[1:] else [])
    return figure
