# SPDX-License-Identifier: GPL-3.0-or-later
"""The points of GIS exports, as rows of a table: GeoJSON, and columns of well-known text (WKT)."""

import contextlib
import json
import math
import re
from dataclasses import replace
from typing import Any

from .globe import EQUATOR_RADIUS_M
from .sheets import HEAD_ROWS, MAX_CELLS, Row, Sheet
from .site_columns import PLANES, axes_of
from .wording import named, shown

IN_DEGREES = {"CRS84", "CRS83", "CRS84h", "4326", "4979", "4269", "4258", "4283", "7844", "4490"}
WEB_MERCATOR = {"3857", "3785", "900913", "102100"}
_NUMBER = r"([-+]?[\d.]{1,40}(?:e[-+]?\d{1,3})?)"
_WKT = re.compile(
    rf"(?i)(?:SRID=(\d+);)?(?:MULTI)?POINT ?Z? ?\(\(? ?{_NUMBER} {_NUMBER}(?: {_NUMBER})? ?\)?\)"
)


def is_wkt(cell: str) -> bool:
    return _WKT.fullmatch(cell) is not None


def with_wkt_parted(sheet: Sheet) -> Sheet:
    """Coordinates in place of a column of points, if there is one."""
    cells_with_points = (
        (row, column)
        for row, (_, cells) in enumerate(sheet.rows[:HEAD_ROWS])
        for column, cell in enumerate(cells)
        if row and is_wkt(cell)
    )
    if not (place := next(cells_with_points, None)):
        return sheet
    row, column = place
    widest = max(sum(map(bool, cells)) for _, cells in sheet.rows[:row])
    row = next(i for i, (_, cells) in enumerate(sheet.rows) if sum(map(bool, cells)) == widest)
    below, system = sheet.rows[row + 1 :], None
    places: list[list[float]] = []
    for number, cells in below:
        cell = "".join(cells[column : column + 1])
        if found := _WKT.fullmatch(cell):
            system = found[1]
        elif cell and "EMPTY" not in cell:
            raise ValueError(f"{sheet.at(number)}: {shown(cell)!r} must be a point")
        places.append([float(text) for text in found.groups()[1:] if text] if found else [])
    if system is None and all(abs(c) <= 180 for point in places for c in point[:2]):
        system = "4326"
    titles, coordinates = _coordinates(places, system)

    def parted(row: Row, new: list[str]) -> Row:
        return row[0], [*row[1][:column], *new, *row[1][column + 1 :]]

    rows = [parted(*entry) for entry in zip(sheet.rows[row:], [titles, *coordinates], strict=True)]
    return replace(sheet, rows=sheet.rows[:row] + rows)


def read_geojson(text: str, most_sites: int) -> Sheet:
    if text.count('"coordinates"') > 4 * most_sites:
        raise ValueError(f"has more than {most_sites:,} sites, which is the limit")
    if text.count(",") > MAX_CELLS:
        raise ValueError(f"has more than {MAX_CELLS:,} values, too many for a list of sites")
    try:
        return _features(json.loads(text), most_sites)
    except json.JSONDecodeError as error:
        raise ValueError(f"line {error.lineno}: not valid JSON: {error.msg}") from None
    except (AttributeError, LookupError, TypeError, OverflowError, RecursionError):
        raise ValueError("is JSON, but not GeoJSON with features that are points") from None


def _features(root: dict[str, Any], most_sites: int) -> Sheet:
    features = root["features"] if root["type"] == "FeatureCollection" else [root]
    sites: list[tuple[int, list[float], dict[str, Any]]] = []
    others = []
    for number, feature in enumerate(features, 1):
        geometry = feature.get("geometry", feature) or {}
        found = geometry.get("coordinates")
        points = {"Point": [found], "MultiPoint": found}.get(geometry.get("type", "")) or []
        known = {"id": feature["id"]} if "id" in feature else {}
        known |= feature.get("properties") or {}
        sites += [(number, point, known) for point in points if point]
        others += [number] * (not any(points))
    if len(sites) > most_sites:
        raise ValueError(f"has more than {most_sites:,} sites, which is the limit")
    if not sites:
        raise ValueError("is GeoJSON without points; lines and polygons are not sites")
    places = [_numbers(number, point) for number, point, _ in sites]

    crs = ((root.get("crs") or {}).get("properties") or {}).get("name", "CRS84")
    titles, coordinates = _coordinates(places, re.split("[:/]", crs)[-1])
    taken = axes_of(titles[0]) | axes_of(titles[1])
    keys = [k for k in {k: 0 for *_, known in sites for k in known} if not axes_of(k) & taken]
    if len(keys) * len(sites) > MAX_CELLS:
        raise ValueError(f"has more than {MAX_CELLS:,} values, too many for a list of sites")
    rows = [
        (number, cells + ["" if known.get(key) is None else str(known[key]) for key in keys])
        for (number, _, known), cells in zip(sites, coordinates, strict=True)
    ]
    left_out = [f"{named('feature', others)} (not points)"] if others else []
    return Sheet([(0, titles + keys), *rows], row_word="feature", left_out=left_out)


def _numbers(feature: int, point: Any) -> list[float]:
    with contextlib.suppress(TypeError, ValueError):
        if isinstance(point, list):
            x, y, *z = point
            return [float(x), float(y), *(float(value or 0) for value in z[:1])]
    raise ValueError(f"feature {feature}: {shown(str(point))} must be two or three numbers")


def _coordinates(
    points: list[list[float]], system: str | None
) -> tuple[list[str], list[list[str]]]:
    """Titles and cells, for points in the reference system with this EPSG code."""
    if system in WEB_MERCATOR:
        points = [[*_from_web_mercator(*p[:2]), *p[2:]] if p else p for p in points]
    titles = [*PLANES["degrees" if system in IN_DEGREES | WEB_MERCATOR else "metres"]]
    # Maps without heights often give every point a height of 0.
    titles += ["geometry altitude"] * any(any(point[2:3]) for point in points)
    return titles, [[*map(str, point), "", "", ""][: len(titles)] for point in points]


def _from_web_mercator(x: float, y: float) -> tuple[float, float]:
    latitude = 2 * math.atan(math.tanh(y / EQUATOR_RADIUS_M / 2))
    return math.degrees(x / EQUATOR_RADIUS_M), math.degrees(latitude)
