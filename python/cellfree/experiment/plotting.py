# SPDX-License-Identifier: GPL-3.0-or-later
"""One look for all plots. Colour tells receivers apart, and line style the kind of figure."""

import io
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import rc_context
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.transforms import Bbox
from numpy.typing import NDArray

from ..link.receivers import KINDS
from ..link.report import KIND_WORDS
from ..model.checks import refusal
from ..model.files import Write, write_atomically
from ..model.notes import joined, printable
from ..model.palette import COLOURS

MARKERS = "osD^vP*X<>h"
DASHES = ("-", "--", ":", "-.")
LINE_STYLES: dict[str, Any] = dict(zip([*KINDS, "uatf"], DASHES, strict=True))
LINE_STYLES |= {
    "achieved": (0, (7, 1.2)),
    "hardening": (0, (4, 1, 1, 1, 1, 1)),
    "genie": (0, (1, 2.5)),
}
DPI = 200
MOST_NOTES = 12
NOTE_POINTS, NOTE_CHARACTERS_PER_INCH = 7, 18
# A column and a page of an IEEE journal, in inches, and the size of its captions' type.
WIDTHS = {"column": 3.5, "page": 7.16}
POINTS, CHARACTERS_PER_INCH = 8, 15
LEGEND_GAP = 0.04


class PrintFigure(Figure):
    """It shows itself in a notebook, and saves with its notes and with embedded TrueType fonts,
    as publishers ask."""

    notes: Sequence[str] = ()
    keeps_width = False

    def savefig(self, target: Any, **options: Any) -> None:
        kind = options.get("format") or Path(str(target)).suffix.lower().removeprefix(".")
        text = joined(self.notes) or None
        stored = {"png": {"Description": text}, "pdf": {"CreationDate": None, "Subject": text}}
        defaults = {"dpi": DPI} | ({"metadata": stored[kind]} if kind in stored else {})
        with rc_context({"pdf.fonttype": 42, "ps.fonttype": 42}):
            super().savefig(target, **defaults | options)

    def _repr_png_(self) -> bytes:
        self.savefig(content := io.BytesIO(), format="png", dpi=150)
        return content.getvalue()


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
    figure = PrintFigure(figsize=(size[0] * columns, size[1] * rows), layout="constrained")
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


def journal_panels(
    count: int, columns: int, width: str | float | None = None, **shared: bool
) -> tuple[Any, list[Any]]:
    """One panel fills a column, and several a page. End with `finish`."""
    inches = WIDTHS.get(width, width) if isinstance(width, str) else width
    if inches is None:
        inches = WIDTHS["column" if columns == 1 else "page"]
    if isinstance(inches, str | bool) or not 2 <= inches <= 40:
        raise refusal("width", width, "column, page, or a number of inches from 2 to 40")
    each = inches / columns
    figure, axes = panels(count, columns, (each, min(max(0.72 * each, 2), 3.4)), **shared)
    figure.keeps_width = True
    return figure, axes


def _legend_entries(
    styles: Mapping[str, Mapping[str, Any]], kinds: Iterable[str]
) -> dict[str, Any]:
    entries = {plain(name): Line2D([], [], **style) for name, style in styles.items()}
    shown = set(kinds)
    for kind, line_style in LINE_STYLES.items():
        if kind in shown:
            line = Line2D([], [], color="0.35", linestyle=line_style, linewidth=1.2)
            entries[KIND_WORDS.get(kind, kind)] = line
    return entries


def finish(figure: Any, styles: Mapping[str, Mapping[str, Any]], kinds: Iterable[str]) -> None:
    """Sets the type for print, and adds a strip below the panels with the legend."""
    width, height = figure.get_size_inches()
    for panel in figure.axes:
        panel.tick_params(which="both", labelsize=POINTS)
        room = width / panel.get_gridspec().ncols, height / panel.get_gridspec().nrows
        for text, inches in zip(
            [panel.title, panel.xaxis.label, panel.yaxis.label], [room[0], *room], strict=True
        ):
            text.set(text=_wrapped(text.get_text(), inches - 0.2), fontsize=POINTS)
    entries = _legend_entries(styles, kinds)
    if not entries:
        return
    names = [_wrapped(name, width - 0.6) for name in entries]
    renderer = FigureCanvasAgg(figure).get_renderer()
    for columns in range(min(len(names), 5), 0, -1):
        legend = figure.legend(
            entries.values(),
            names,
            loc="lower center",
            bbox_to_anchor=(0.5, 0),
            bbox_transform=figure.transFigure,
            frameon=False,
            fontsize=POINTS,
            ncol=columns,
            columnspacing=1.2,
            borderaxespad=0,
            handlelength=2.4,
        )
        needed = legend.get_window_extent(renderer).size / figure.dpi
        if needed[0] <= width or columns == 1:
            break
        legend.remove()
    figure.set_size_inches(width, total := height + needed[1] + LEGEND_GAP)
    figure.get_layout_engine().set(rect=(0, 1 - height / total, 1, height / total))


def _wrapped(text: str, inches: float) -> str:
    return textwrap.fill(text, max(int(CHARACTERS_PER_INCH * inches), 12), break_on_hyphens=False)


def add_legend(figure: Any, styles: Mapping[str, Mapping[str, Any]], kinds: Iterable[str]) -> None:
    """To the right of the panels, where it hides nothing."""
    entries = _legend_entries(styles, kinds)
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
    """As PNG and PDF."""
    add_notes(figure, notes)
    # Laying it out is the slow part, which `savefig` would repeat for each file.
    figure.set_dpi(DPI)
    FigureCanvasAgg(figure)
    if engine := figure.get_layout_engine():
        engine.execute(figure)
    figure.set_layout_engine(None)
    box = figure.get_tightbbox().padded(0.1)
    if getattr(figure, "keeps_width", False):
        box = Bbox([[0, box.y0], [figure.get_figwidth(), box.y1]])
    figure.notes = notes
    for kind in ("png", "pdf"):
        figure.savefig(content := io.BytesIO(), format=kind, dpi=DPI, bbox_inches=box)
        write(stem.with_suffix(f".{kind}"), content.getvalue())
