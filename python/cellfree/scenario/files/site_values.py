# SPDX-License-Identifier: GPL-3.0-or-later
"""The coordinates and heights in a site table's cells. A blank cell gives NaN."""

import math
import re
from collections.abc import Sequence

import numpy as np

from ..geometry import Floats
from .numbers import LONGEST_NUMBER, decimal_mark, is_blank, is_number, parse_number
from .site_columns import METRES, Column
from .site_table import SiteTable
from .wording import shown

FARTHEST_M = 1e8
LIMITS = {"latitude": 90, "longitude": 360}
NO_HEIGHT = re.compile(r"-9{3,}([.,][09]*)?|-32768")
"""What maps write for a height that is not known."""

_LENGTH = re.compile(r"(.*\d) ?([a-z]{1,6})", re.IGNORECASE)
_PART = r"\d+(?:[.,]\d+)?"
_ANGLE = re.compile(
    rf"([-+−NSEW]?) ?({_PART})(?:[°ºd: -]+({_PART})(?:['′’m: -]+({_PART}))?)?[°º'′’\"″” ]*([NSEW]?)"  # noqa: RUF001
)


def cell_of(cells: list[str], index: int | None) -> str:
    return cells[index] if index is not None and index < len(cells) else ""


def has_height(cell: str) -> bool:
    return not (is_blank(cell) or NO_HEIGHT.fullmatch(cell))


def read_values(table: SiteTable, columns: Sequence[Column], axes: Sequence[str]) -> Floats:
    """[row, axis], in metres or degrees."""
    texts = [[(n, cell_of(cells, c.index)) for n, cells in table.rows] for c in columns]
    numeric = [[entry for entry in column if is_number(entry[1])] for column in texts]
    mark = decimal_mark(table.sheet, numeric, may_reach_thousands=axes[0] not in LIMITS)
    values = np.full((len(table.rows), len(axes)), np.nan)
    for row, (_, cells) in enumerate(table.rows):
        for place, (column, axis) in enumerate(zip(columns, axes, strict=True)):
            cell = cell_of(cells, column.index)
            if is_blank(cell) or (axis == "z" and not has_height(cell)):
                continue
            value = (
                _angle(cells, column, axis, mark) if axis in LIMITS else _length(cell, column, mark)
            )
            if value is None:
                raise bad_cell(table, row, column, "must be a number")
            if not abs(value) <= (limit := LIMITS.get(axis, FARTHEST_M)):
                raise bad_cell(table, row, column, f"must be within ±{limit:g}")
            values[row, place] = value
    return values


def bad_cell(table: SiteTable, row: int, column: Column, problem: str) -> ValueError:
    number, cells = table.rows[row]
    cell = cell_of(cells, column.index)[:40]
    return ValueError(f"{table.sheet.at(number)}: {shown(column.title)} = {cell!r}: {problem}")


def _length(cell: str, column: Column, mark: str) -> float | None:
    value, unit = parse_number(cell, mark), column.unit
    if value is None and len(cell) < LONGEST_NUMBER and (found := _LENGTH.fullmatch(cell)):
        unit = found[2].lower()
        # Cells with a unit took no part in settling the mark, so thousands are not allowed.
        plain = not re.search(r",\d{3}$", found[1])
        value = parse_number(found[1].replace(",", "."), ".") if plain else None
    return None if value is None or unit not in METRES else value * METRES[unit]


def _angle(cells: list[str], column: Column, axis: str, mark: str) -> float | None:
    """Decimal, or as in 51°30'26"N, which may be spread over several columns."""
    parts = [cell_of(cells, index) for index in (column.index, *column.parts)]
    text = " ".join(filter(None, parts))
    if column.parts and not parts[1] and parts[2]:
        return None
    if " " not in text and (value := parse_number(text, mark)) is not None:
        return value
    if len(text) > LONGEST_NUMBER or not (found := _ANGLE.fullmatch(text)):
        return None
    degrees, minutes, seconds = (float((n or "0").replace(",", ".")) for n in found.group(2, 3, 4))
    signs = (found[1] + found[5]).replace("−", "-")
    if len(signs) > 1 or signs not in ("-+NS" if axis == "latitude" else "-+EW"):
        return None
    if max(minutes, seconds) > 60 or (found[3] and degrees % 1):
        return None
    return math.copysign(degrees + minutes / 60 + seconds / 3600, -(signs in ("-", "S", "W")) or 1)
