# SPDX-License-Identifier: GPL-3.0-or-later
"""The block of numbers in a sheet, and the headings above it if there are any."""

import itertools
import statistics
from dataclasses import dataclass

from .numbers import is_gain, is_number
from .sheets import Row, Sheet, is_marked
from .titles import is_label
from .wording import counted

SAMPLED = 50
"""So many cells of a row or column show what it holds."""
_ADVICE = "decimal commas need quotes, or semicolons between the values"


@dataclass(frozen=True)
class Grid:
    header: int | None
    lines: list[int]
    """The numbers of its rows."""
    titles: list[str]
    columns: list[list[str]]


def find_grid(sheet: Sheet) -> Grid:
    rows = [row for row in sheet.rows if not _is_comment(row[1])]
    counts = [sum(map(is_gain, cells[:SAMPLED])) for _, cells in rows]
    if sum(counts) < 2:
        raise ValueError(
            f"is {'text' if sheet.separator else 'a sheet'} without a table of numbers"
        )
    half = statistics.median_high(filter(None, counts)) / 2
    full = [index for index, count in enumerate(counts) if count > half]
    first, last = full[0], full[-1]
    # A row with many gaps is neither a heading nor a footer, and is refused with the others.
    while first and _is_partial(rows[first - 1][1]):
        first -= 1
    last = next((i for i in range(len(rows) - 1, last, -1) if _is_partial(rows[i][1])), last)
    rows = rows[first : last + 1]
    header: Row | None
    if len(rows) > 1 and _are_numbered_headings(rows[0][1], rows[1:]):
        header = rows.pop(0)
    else:
        header = _header_above(sheet, rows, half)
    # Headings may come again, where files were joined or pages end.
    rows = [row for row in rows if not header or row[1] != header[1]] or rows
    titles = _titles(sheet, header, rows)
    has_names = is_label(titles[0]) or not any(is_gain(c[0]) for _, c in rows[:SAMPLED])
    disabled = sheet.commented_out(rows, has_names)
    rows = [row for row in rows if row[0] not in disabled]
    columns = itertools.zip_longest(*(cells for _, cells in rows), fillvalue="")
    lines = [number for number, _ in rows]
    return Grid(header and header[0], lines, titles, [*map(list, columns)][: len(titles)])


def has_measure(cells: list[str]) -> bool:
    """Whether some number is not a mere count, since it has a sign or decimals."""
    return any(is_number(cell) and not cell.isdigit() for cell in cells[:SAMPLED])


def counts_up(cells: list[str]) -> bool:
    return any(cells == [str(i + start) for i in range(len(cells))] for start in (0, 1))


def _is_partial(cells: list[str]) -> bool:
    return has_measure(cells) or cells[-1].casefold() in ("nan", "na", "n/a", "#n/a", "null")


def _is_comment(cells: list[str]) -> bool:
    has_mark = is_marked(cells[0]) or cells[0].startswith("%")
    return has_mark and (len(cells[0]) == 1 or not any(map(is_gain, cells[1:SAMPLED])))


def _are_numbered_headings(cells: list[str], below: list[Row]) -> bool:
    numbered = [cell for cell in cells[:SAMPLED] if is_number(cell)]
    if not numbered or not all(map(str.isdigit, numbered)) or len({*numbered}) < len(numbered):
        return False
    if (not cells[0] and below[0][1][0]) or is_label(cells[0]):
        return True
    return len(numbered) > 1 and counts_up(numbered) and any(has_measure(c) for _, c in below)


def _header_above(sheet: Sheet, rows: list[Row], least_filled: float) -> Row | None:
    width = len(rows[0][1])
    above = [row for row in sheet.rows if row[0] < rows[0][0]]
    if sheet.separator == " ":  # Any sentence has many cells there.
        above = [(n, cells[1:] if cells[0] in ("#", "%") else cells) for n, cells in above]
        above = [row for row in above if len(row[1]) in (width - 1, width)]
    wide = [r for r in above if sum(map(bool, r[1])) > least_filled and len(r[1]) >= width - 1]
    # A row of units, which are all alike, may follow the names.
    if headings := [row for row in wide if len({*row[1][1:], ""}) > 2] or wide:
        return headings[-1]
    # Decimal commas may have made the rows wider than their headings.
    is_whole = not any("." in cell for _, cells in rows[:SAMPLED] for cell in cells)
    is_miscut = sheet.separator == "," and is_whole and above and any(above[-1][1][1:])
    return above[-1] if is_miscut else None


def _titles(sheet: Sheet, header: Row | None, rows: list[Row]) -> list[str]:
    """One for each column, once it is clear that all rows are as wide."""
    first, cells = rows[0]
    width, titles = len(cells), header[1] if header else []
    if header and len(titles) == width - 1 and cells[-1]:  # R gives the rows' names no title.
        titles = ["", *titles]
    for number, other in rows:
        if any(other[width:]) or any(cells[len(other) :]):
            raise ValueError(
                f"{sheet.at(number)} has {counted(len(other), 'value')}, but {sheet.at(first)} "
                f"has {width}; {_ADVICE}"
            )
    if header and (any(titles[width:]) or any(cells[len(titles) :])):
        raise ValueError(
            f"{sheet.at(first)} has {counted(width, 'value')} under the {len(titles)} headings of "
            f"{sheet.at(header[0])}; {_ADVICE}"
        )
    return (titles + [""] * width)[:width]
