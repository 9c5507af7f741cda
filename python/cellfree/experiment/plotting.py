# SPDX-License-Identifier: GPL-3.0-or-later
"""One look for all plots. Colour tells receivers apart, and line style the kind of figure."""

import io
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from numpy.typing import NDArray

from ..model.files import Write, write_atomically
from ..model.notes import joined, printable
from ..model.palette import COLOURS

MARKERS = "osD^vP*X<>h"
LINE_STYLES = {"measured": "-", "predicted": "--", "ideal": ":"}
DPI = 200
MOST_NOTES = 12
NOTE_POINTS, NOTE_CHARACTERS_PER_INCH = 7, 19


def look(index: int) -> dict[str, Any]:
    colour, marker = COLOURS[index % len(COLOURS)], MARKERS[index % len(MARKERS)]
    return {"color": colour, "marker": marker, "markersize": 4, "linewidth": 1.4}


def plain(text: str) -> str:
    """A user's text, which Matplotlib must not read as mathematics."""
    return printable(text).replace("$", r"\$")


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


def add_notes(figure: Any, notes: Sequence[str]) -> None:
    """Below the panels, so that they stay with the picture wherever it is pasted."""
    shown = [f"Note: {note}." for note in notes[:MOST_NOTES]]
    if len(notes) > MOST_NOTES:
        shown.append(f"The tables have {len(notes) - MOST_NOTES:,} more notes.")
    width = int(NOTE_CHARACTERS_PER_INCH * figure.get_figwidth())
    lines = [plain(line) for note in shown for line in textwrap.wrap(printable(note), width)]
    if lines:
        figure.text(0.01, -0.01, "\n".join(lines), va="top", fontsize=NOTE_POINTS, color="0.25")


def save(
    figure: Any, stem: Path, notes: Sequence[str] = (), write: Write = write_atomically
) -> None:
    """As PNG and PDF, the latter with embedded TrueType fonts, as publishers ask."""
    from matplotlib import rc_context

    add_notes(figure, notes)
    # Laying it out is the slow part, which `savefig` would repeat for each file.
    figure.set_dpi(DPI)
    FigureCanvasAgg(figure)
    if engine := figure.get_layout_engine():
        engine.execute(figure)
    figure.set_layout_engine(None)
    box = figure.get_tightbbox().padded(0.1)
    text = joined(notes) or None
    kinds = {"png": {"Description": text}, "pdf": {"CreationDate": None, "Subject": text}}
    for kind, metadata in kinds.items():
        content = io.BytesIO()
        with rc_context({"pdf.fonttype": 42}):
            figure.savefig(content, format=kind, dpi=DPI, bbox_inches=box, metadata=metadata)
        write(stem.with_suffix(f".{kind}"), content.getvalue())
