# SPDX-License-Identifier: GPL-3.0-or-later
"""One look for all plots. Colour tells receivers apart, and line style the kind of figure."""

import io
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from numpy.typing import NDArray

from ..model.files import write_atomically
from ..model.palette import COLOURS

MARKERS = "osD^vP*X<>h"
LINE_STYLES = {"measured": "-", "predicted": "--", "ideal": ":"}


def look(index: int) -> dict[str, Any]:
    colour, marker = COLOURS[index % len(COLOURS)], MARKERS[index % len(MARKERS)]
    return {"color": colour, "marker": marker, "markersize": 4, "linewidth": 1.4}


def plain(text: str) -> str:
    """A user's text, which Matplotlib must not read as mathematics."""
    return text.replace("$", r"\$")


def panels(
    count: int, columns: int, size: tuple[float, float], **shared: bool
) -> tuple[Any, list[Any]]:
    rows = -(-count // columns)
    figure = Figure(figsize=(size[0] * columns, size[1] * rows), layout="constrained")
    axes = list(figure.subplots(rows, columns, squeeze=False, **shared).flat)
    for panel in axes:
        panel.grid(alpha=0.3)
        panel.spines[["top", "right"]].set_visible(False)
    for unused in axes[count:]:
        unused.remove()
    return figure, axes[:count]


def cdf(values: NDArray[np.float64]) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    levels = np.linspace(0, 1, 501)
    return np.quantile(values, levels), levels


def draw_cdf(panel: Any, values: NDArray[np.float64], kind: str, style: Mapping[str, Any]) -> None:
    panel.plot(*cdf(values), linestyle=LINE_STYLES[kind], markevery=(50, 100), **style)


def add_legend(figure: Any, styles: Mapping[str, Mapping[str, Any]], kinds: Iterable[str]) -> None:
    """To the right of the panels, where it hides nothing."""
    entries = {plain(name): Line2D([], [], **style) for name, style in styles.items()}
    shown = set(kinds)
    for kind, line_style in LINE_STYLES.items():
        if kind in shown:
            entries[kind] = Line2D([], [], color="0.35", linestyle=line_style)
    figure.legend(
        entries.values(),
        entries.keys(),
        loc="center left",
        bbox_to_anchor=(1, 0.5),
        frameon=False,
        fontsize=9,
        ncol=-(-len(entries) // 24),
    )


def save(figure: Any, stem: Path) -> None:
    """As PNG and PDF, the latter with embedded TrueType fonts, as publishers ask."""
    from matplotlib import rc_context

    for kind, metadata in [("png", {}), ("pdf", {"CreationDate": None})]:
        content = io.BytesIO()
        with rc_context({"pdf.fonttype": 42}):
            figure.savefig(content, format=kind, dpi=200, bbox_inches="tight", metadata=metadata)
        write_atomically(stem.with_suffix(f".{kind}"), content.getvalue())
