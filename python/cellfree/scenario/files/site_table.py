# SPDX-License-Identifier: GPL-3.0-or-later
"""The header of a site file and the rows below it, whatever the file's format."""

import re
from dataclasses import dataclass

from . import points
from .numbers import is_number
from .sheets import HEAD_CELLS, HEAD_ROWS, Row, Sheet, is_marked, read_sheet
from .site_columns import DEGREES, METRES, axes_of, is_header
from .text import decode
from .titles import words_of
from .wording import named

WIDEST = 1000
_JSON = re.compile(rb'[\s\0\xbb\xbf\xef\xfe\xff]*\{[\s\0]*"')
"""In any of the Unicode encodings."""
_COORDINATE = re.compile(r"[-+−\uff0dNSEW]? ?[.,]?\d")


@dataclass(frozen=True)
class SiteTable:
    sheet: Sheet
    header: int
    """The number of its row."""
    titles: list[str]
    rows: list[Row]
    left_out: list[str]


def read_site_table(content: bytes, sheet_name: str | None, most_sites: int) -> SiteTable:
    if sheet_name is None and _JSON.match(content):
        sheet = points.read_geojson(decode(content), most_sites)
    else:
        sheet = read_sheet(content, sheet_name, _fit, most_sites)
    if _find_header(sheet.rows, sheet.separator)[1] < 2:
        sheet = points.with_wkt_parted(sheet)
    index, _ = _find_header(sheet.rows, sheet.separator)
    if index is None:
        number, cells = next(iter(sheet.rows), (1, ["nothing"]))
        raise ValueError(
            f"{sheet.at(number)} holds {','.join(cells)[:60]!r}, and no {sheet.row_word} is a "
            "header: one must name the columns x and y (in metres), or latitude and longitude"
        )
    header, written = sheet.rows[index]
    if any(written[WIDEST:]):
        raise ValueError(f"{sheet.at(header)} has more than {WIDEST:,} columns, which is the limit")
    titles, below = _titles(written[:WIDEST], sheet.separator), sheet.rows[index + 1 :]
    if below and _are_units(below[0][1], titles):
        units = below.pop(0)[1] + [""] * len(titles)
        titles = [
            title
            if words_of(unit) in ([], words_of(title)[-1:])
            else f"{title} ({unit.strip('()[]')})"
            for title, unit in zip(titles, units, strict=False)
        ]

    rows = [row for row in below if row[1] != written and not _is_comment(row[1], sheet.separator)]
    begin_with_names = not axes_of(titles[0]) - {"name"}
    disabled = sheet.commented_out(rows, begin_with_names)
    rows = [row for row in rows if row[0] not in disabled]
    while len(rows) > 1 and _is_remark(rows[-1][1], sheet.separator):
        rows.pop()
    if not rows:
        raise ValueError(f"{sheet.at(header)}: no sites follow this header")
    sheet.refuse_totals(rows)
    _require_width(sheet, rows, len(titles))

    kept = {number for number, _ in rows}
    skipped = [number for number, _ in sheet.rows[:index] + below if number not in kept]
    left_out = [f"{named(sheet.row_word, skipped)} (titles or comments)"] if skipped else []
    return SiteTable(sheet, header, titles, rows, left_out + sheet.left_out)


def _fit(rows: list[Row], separator: str) -> float:
    has_points = any(len(cells) > 1 and any(map(points.is_wkt, cells)) for _, cells in rows)
    index, fit = _find_header(rows, separator)
    # Decimal commas part a row into numbers too, but leave its real separators inside them.
    below = [] if index is None else rows[index + 1 : index + 4]
    is_miscut = any(
        re.fullmatch(r"[-\d.]+([;\t|][-\d.]*)+", c) for _, row in below for c in row[:9]
    )
    return max(fit - 0.25 * is_miscut, 1.5 * has_points)


def _find_header(rows: list[Row], separator: str) -> tuple[int | None, int]:
    """A title may mention x and y too, so the header is the one that numbers follow.

    With its index comes 2 if they do, 1 if they do not, and 0 if there is no header.
    """
    found, searched = None, 0
    for index, (_, cells) in enumerate(rows[:HEAD_ROWS]):
        cells = cells[:WIDEST]
        if found is not None and sum(bool(_COORDINATE.match(cell)) for cell in cells) >= 2:
            return found, 2
        if (searched := searched + sum(map(bool, cells))) > HEAD_CELLS:
            break
        is_remark = found is not None and cells[0][:1] == "#" and rows[found][1][0][:1] != "#"
        if not is_remark and is_header(cells):
            found = index
    return found, int(found is not None)


def _titles(cells: list[str], separator: str) -> list[str]:
    return cells[1:] if separator == " " and cells[0] == "#" else cells


def _are_units(cells: list[str], titles: list[str]) -> bool:
    under_axes = [c for c, t in zip(cells, titles, strict=False) if c and axes_of(t) - {"name"}]
    units = DEGREES | {*METRES} - {""}
    return bool(under_axes) and all(" ".join(words_of(cell)) in units for cell in under_axes)


def _is_comment(cells: list[str], separator: str) -> bool:
    if not (separator and is_marked(cells[0])):
        return False
    return (separator == " " and cells[0] == "#") or not any(map(_COORDINATE.match, cells[1:]))


def _is_remark(cells: list[str], separator: str) -> bool:
    """Text below the table, such as its source."""
    if separator == " ":
        return not any(map(is_number, cells))
    is_text = not _COORDINATE.match(cells[0]) and "\n" not in cells[0]
    return is_text and not any(cells[1:]) and not re.search(r"\d\s*[,;\t|]\s*-?\d", cells[0])


def _require_width(sheet: Sheet, rows: list[Row], width: int) -> None:
    for number, cells in rows:
        if sheet.separator == " " and len(cells) != width:
            raise ValueError(
                f"line {number} has {len(cells)} values between spaces, under {width} column names"
            )
        if any(cells[width:]):
            raise ValueError(
                f"line {number} has {len(cells)} values under {width} column names; "
                "decimal commas need quotes, or semicolons between the values"
            )
