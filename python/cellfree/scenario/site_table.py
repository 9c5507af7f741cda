# SPDX-License-Identifier: GPL-3.0-or-later
"""The cells of a site file: its separator, its header row, and what the columns mean."""

import csv
import io
import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass

METRES = {
    **dict.fromkeys(["", "m", "meter", "meters", "metre", "metres"], 1.0),
    **{"km": 1e3, "cm": 1e-2, "mm": 1e-3, "ft": 0.3048, "feet": 0.3048},
}
DEGREES = {"deg", "degree", "degrees", "°", "dd"}
# Where two words for one axis meet, the earlier wins.
WORDS = {
    "x": ["x", "easting", "east"],
    "y": ["y", "northing", "north"],
    "z": ["z", "height", "h", "altitude", "alt", "elevation"],
    "latitude": ["latitude", "lat"],
    "longitude": ["longitude", "lon", "long", "lng"],
    "name": ["name", "label", "id"],
}
FILLERS = {"pos", "position", "coord", "coordinate", "ap", "user", "ue", "site", "antenna"}
FILLERS |= {"gps", "wgs84", "utm", "mast", "pole", "tower", "agl", "asl", "amsl"}
TOTALS = {"total", "totals", "grand total", "sum", "summe", "gesamt", "mean", "average"}
Row = tuple[int, list[str]]


@dataclass(frozen=True)
class Column:
    index: int
    title: str
    unit: str


@dataclass(frozen=True)
class Table:
    separator: str
    columns: dict[str, Column]
    """By axis: x and y or else latitude and longitude, and perhaps z and name."""
    rows: list[Row]
    """Below the header, with their line numbers."""


def read_table(text: str) -> Table:
    if "\0" in text or text.startswith("PK\x03"):
        raise ValueError("is not a text file; save it as CSV")
    found = [
        (header, separator)
        for separator in ",;\t| "
        if (
            header := next((r for r in _rows(text, separator) if _is_header(r[1], separator)), None)
        )
    ]
    if not found:
        line, cells = next(_rows(text, ","), (1, ["nothing"]))
        raise ValueError(
            f"line {line} holds {','.join(cells)[:60]!r}, and no line is a header: one must name "
            "the columns x and y (in metres), or latitude and longitude"
        )
    # A title may mention x and y too, so the header is the one that numbers follow.
    tables = [_below_last_header(text, separator) for _, separator in found]
    (line, titles), rows, separator = max(tables, key=lambda t: _numbers_follow(t[1]))
    try:
        columns = _columns(titles)
    except ValueError as error:
        raise ValueError(f"line {line}: {error}") from None
    # Names such as #1 begin every row; a row that has been commented out is among others.
    rows = [row for row in rows if not row[1][0].startswith("#")] or rows
    if not rows:
        raise ValueError(f"line {line}: no sites follow this header")
    for number, cells in rows:
        if total := next((c for c in cells if c.casefold().rstrip(":") in TOTALS), None):
            raise ValueError(f"line {number}: {total!r} marks a summary, not a site; delete it")
        if separator == " " and len(cells) != len(titles):
            raise ValueError(
                f"line {number} has {len(cells)} values between spaces, under "
                f"{len(titles)} column names"
            )
        if any(cells[len(titles) :]):
            raise ValueError(
                f"line {number} has {len(cells)} values under {len(titles)} column names; "
                "decimal commas need quotes, or semicolons between the values"
            )
    return Table(separator, columns, rows)


def _rows(text: str, separator: str) -> Iterator[Row]:
    """Those that are not empty, and not just a comment."""
    reader = csv.reader(io.StringIO(text, newline=None), delimiter=separator, skipinitialspace=True)
    try:
        for raw in reader:
            cells = [cell.strip().strip("\ufeff\u200b") for cell in raw]
            if separator == " " and cells[:1] == ["#"]:
                cells = cells[1:] if _is_header(cells[1:], separator) else []
            if separator == " ":
                cells = _with_units_joined(cells)
            is_comment = cells and cells[0].startswith("#") and not any(cells[1:])
            if any(cells) and not is_comment:
                yield reader.line_num, cells
    except csv.Error as error:
        raise ValueError(f"line {reader.line_num}: {error}") from None


def _with_units_joined(cells: list[str]) -> list[str]:
    """Spaces also part "x (m)"."""
    joined: list[str] = []
    for cell in filter(None, cells):
        if joined and cell[0] in "([":
            joined[-1] += f" {cell}"
        else:
            joined.append(cell)
    return joined


def _below_last_header(text: str, separator: str) -> tuple[Row, list[Row], str]:
    rows = list(_rows(text, separator))
    headers = [i for i, (_, cells) in enumerate(rows) if _is_header(cells, separator)]
    index = next((i for i in headers if _numbers_follow(rows[i + 1 : i + 2])), headers[0])
    return rows[index], rows[index + 1 :], separator


def _numbers_follow(rows: list[Row]) -> bool:
    return bool(rows) and sum(bool(re.fullmatch(r"[-+−\d.,eE ]+", c)) for c in rows[0][1]) >= 2


def _words(title: str) -> list[str]:
    plain = unicodedata.normalize(
        "NFKC", re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", title.replace("º", "°"))
    ).casefold()
    words = [word for word in re.findall(r"[^\W_]+|°", plain) if word not in FILLERS]
    return [word for word in words[:-1] if word != "in"] + words[-1:]  # "x in m", but not "x (in)"


def _is_header(cells: list[str], separator: str) -> bool:
    words = [found for cell in cells if (found := _words(cell))]
    if separator == " " and any(len(found) > 2 for found in words):
        return False
    axes = {axis for axis, names in WORDS.items() for found in words if found[0] in names}
    return axes >= {"x", "y"} or axes >= {"latitude", "longitude"}


def _columns(titles: list[str]) -> dict[str, Column]:
    lengths = set(METRES)
    angles = DEGREES | {""}
    units = {"x": lengths | DEGREES, "y": lengths | DEGREES, "z": lengths, "name": {""}}
    named = {axis: _candidates(titles, axis) for axis in WORDS}
    if any(_words(title)[:1] in (["azimuth"], ["bearing"]) for title in titles):
        named["z"] = [(rank, c) for rank, c in named["z"] if WORDS["z"][rank] != "elevation"]
    plane = ["x", "y"] if named["x"] and named["y"] else ["longitude", "latitude"]
    columns = {}
    for axis in [*plane, "z", "name"]:
        allowed = units.get(axis, angles)
        usable = [(rank, column) for rank, column in named[axis] if column.unit in allowed]
        if axis == "name":
            usable = usable[:1]
        elif named[axis] and not usable:
            raise ValueError(
                f"column {named[axis][0][1].title!r} has an unknown unit; "
                f"use {', '.join(sorted(allowed - {''}, key=lambda unit: (len(unit), unit))[:6])}"
            )
        if len(usable) > 1 and usable[0][0] == usable[1][0]:
            raise ValueError(
                f"columns {usable[0][1].title!r} and {usable[1][1].title!r} both give {axis}"
            )
        if usable:
            columns[axis] = usable[0][1]
    lengths_given = {columns[axis].unit for axis in ("x", "y", "z") if axis in columns}
    if "" in lengths_given and any(METRES.get(unit, 1) != 1 for unit in lengths_given):
        raise ValueError("some of x, y and z are not in metres, so each needs its unit")
    in_degrees = [columns[axis].unit in DEGREES for axis in plane]
    if plane[0] == "x" and any(in_degrees):
        if not all(in_degrees):
            raise ValueError("only one of x and y is in degrees")
        columns["longitude"], columns["latitude"] = columns.pop("x"), columns.pop("y")
    return columns


def _candidates(titles: list[str], axis: str) -> list[tuple[int, Column]]:
    """The columns that may give an axis, by the rank of their word."""
    found = [
        (WORDS[axis].index(words[0]), Column(index, title, " ".join(words[1:])))
        for index, title in enumerate(titles)
        if (words := _words(title)) and words[0] in WORDS[axis]
    ]
    return sorted(found, key=lambda entry: entry[0])
