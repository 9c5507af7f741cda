# SPDX-License-Identifier: GPL-3.0-or-later
"""Numbers as tables hold them: with either decimal mark, and perhaps with marks for thousands."""

import contextlib
import re
from collections.abc import Sequence

from .sheets import Sheet

BLANKS = {"", "-", "--", "?", "na", "n/a", "#n/a", "nan", "null", "<null>", "none", "unknown"}
LONGEST_NUMBER = 80

Cells = Sequence[tuple[int, str]]
"""A column's cells, each with the number of its row."""

_ASCII = {ord("−"): ord("-")} | {code + 0xFEE0: code for code in b"+,-.0123456789"}
"""From the minus sign and the full-width forms."""
_NUMBER = {
    mark: re.compile(
        rf"([-+]?)([1-9]\d{{0,2}}(?:[\s'’{group}]\d{{3}})+|\d*)(?:[{mark}](\d*))?([eE][-+]?\d+)?"  # noqa: RUF001
    )
    for mark, group in (".,", ",.")
}


def is_blank(cell: str) -> bool:
    return cell.casefold() in BLANKS


def is_number(cell: str) -> bool:
    return parse_number(cell, ".") is not None or parse_number(cell, ",") is not None


def parse_number(cell: str, mark: str) -> float | None:
    found = len(cell) <= LONGEST_NUMBER and _NUMBER[mark].fullmatch(cell.translate(_ASCII))
    if not found or not (found[2] or found[3]):
        return None
    digits = found[2] if found[2].isdigit() else re.sub(r"\D", "", found[2])
    return float(f"{found[1]}0{digits}.{found[3] or 0}{found[4] or ''}")


def decimal_mark(sheet: Sheet, columns: Sequence[Cells], may_reach_thousands: bool) -> str:
    """The table's own, judged from all its numbers: 1,234 alone could mean two things."""
    commas, points = (
        [entry for column in columns for entry in column if mark in entry[1]] for mark in ",."
    )
    if both := next((cell for _, cell in commas if "." in cell), None):
        return "." if both.rindex(".") > both.rindex(",") else ","
    if commas and points:
        (comma_row, comma), (point_row, point) = min(commas), min(points)
        raise ValueError(
            f"{sheet.at(comma_row)} has {comma[:40]!r} and {sheet.at(point_row)} has "
            f"{point[:40]!r}: use one decimal mark, and none for thousands"
        )
    mark, marked = ("," if commas else "."), commas or points
    is_grouped = re.compile(rf"[-+−]?[1-9]\d{{0,2}}([{mark}]\d{{3}})+").fullmatch
    if not (may_reach_thousands and marked and all(is_grouped(cell) for _, cell in marked)):
        return mark
    # A column of fixed decimals has the mark in every cell, and one of thousands need not.
    patchy = any(len({mark in cell for _, cell in column if cell}) > 1 for column in columns)
    if sheet.separator == "," or patchy if commas else sheet.separator == ";" and patchy:
        row, cell = min(marked)
        raise ValueError(
            f"{sheet.at(row)}: the {'comma' if commas else 'point'} in {cell[:40]!r} could "
            "mark decimals or thousands; write no mark for thousands, or a fourth decimal"
        )
    return mark


def parse_gain(cell: str, mark: str) -> complex | None:
    """A number, which may also be infinite, complex, or followed by dB."""
    if (number := parse_number(cell, mark)) is not None or len(cell) > LONGEST_NUMBER:
        return number
    text = cell.lower().replace("−", "-").replace(mark, ".").replace("∞", "inf").replace(" ", "")
    if re.search(r"inf|\d[ij]\)?$|\ddb$", text):
        with contextlib.suppress(ValueError):
            return complex(re.sub(r"i(?=\)?$)", "j", text.removesuffix("db")))
    return None


def is_gain(cell: str) -> bool:
    return parse_gain(cell, ".") is not None or parse_gain(cell, ",") is not None
