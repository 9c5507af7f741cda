# SPDX-License-Identifier: GPL-3.0-or-later
"""AP and user positions from CSV files."""

import math
import re
from dataclasses import dataclass

import numpy as np

from .geometry import Floats
from .site_table import METRES, Table, read_table
from .text import decode

EQUATOR_RADIUS_M = 6_378_137.0  # WGS 84
ECCENTRICITY_SQUARED = 6.69437999014e-3
FARTHEST_M = 1e8


@dataclass(frozen=True)
class Sites:
    plane: Floats
    """[site, 2]: x and y in metres, or longitude and latitude in degrees."""
    in_degrees: bool
    z_m: Floats | None
    names: list[str] | None


def read_sites(content: bytes) -> Sites:
    table = read_table(decode(content))
    in_degrees = "latitude" in table.columns
    axes = ["longitude", "latitude"] if in_degrees else ["x", "y"]
    axes += ["z"] * ("z" in table.columns)
    mark = _decimal_mark(table, axes)
    values = np.array(
        [[_number(table, axis, line, cells, mark) for axis in axes] for line, cells in table.rows]
    )
    plane = values[:, :2]
    if not in_degrees and not table.columns["x"].unit and _look_like_degrees(plane):
        raise ValueError(
            f"line {table.rows[0][0]}: x and y look like degrees; name the columns longitude and "
            "latitude, or else x_m and y_m"
        )
    names = None
    if "name" in table.columns:
        names = [_cell(table, "name", cells) for _, cells in table.rows]
    return Sites(plane, in_degrees, values[:, 2] if "z" in axes else None, names)


def project(degrees: Floats, around: Floats) -> Floats:
    """Longitude and latitude to metres east and north of the middle of `around`."""

    def from_centre_m(points: Floats) -> Floats:
        longitude, latitude = np.radians(points).T
        radius = EQUATOR_RADIUS_M / np.sqrt(1 - ECCENTRICITY_SQUARED * np.sin(latitude) ** 2)
        ring, up = radius * np.cos(latitude), radius * (1 - ECCENTRICITY_SQUARED) * np.sin(latitude)
        return np.column_stack([ring * np.cos(longitude), ring * np.sin(longitude), up])

    origin = from_centre_m(around).mean(axis=0)
    offsets = from_centre_m(degrees) - origin
    if (reach_km := np.linalg.norm(offsets, axis=1).max() / 1e3) > 200:
        raise ValueError(
            f"a site is {reach_km:,.0f} km from the middle, too far for a flat map; "
            "check for swapped or missing coordinates"
        )
    normal = origin / [1, 1, 1 - ECCENTRICITY_SQUARED]
    longitude = math.atan2(normal[1], normal[0])
    east = np.array([-math.sin(longitude), math.cos(longitude), 0])
    return np.asarray(
        offsets @ np.column_stack([east, np.cross(normal / np.linalg.norm(normal), east)])
    )


def _look_like_degrees(plane: Floats) -> bool:
    """Several sites, far from the origin yet all within what would be a metre."""
    span = np.ptp(plane, axis=0).max()
    return bool(0 < span < 1 and 2 < abs(plane).max() <= 180 and abs(plane[0]).min() <= 90)


def _cell(table: Table, axis: str, cells: list[str]) -> str:
    index = table.columns[axis].index
    return cells[index] if index < len(cells) else ""


def _decimal_mark(table: Table, axes: list[str]) -> str:
    """The file's own, judged from all its coordinates: 1,234 alone could mean two things."""
    cells = [(line, _cell(table, axis, row)) for line, row in table.rows for axis in axes]
    for _, cell in cells:
        if "." in cell and "," in cell:
            return "." if cell.rindex(".") > cell.rindex(",") else ","
    commas, points = ([entry for entry in cells if mark in entry[1]] for mark in ",.")
    if commas and points:
        raise ValueError(
            f"line {commas[0][0]} has {commas[0][1]!r} and line {points[0][0]} has "
            f"{points[0][1]!r}: use one decimal mark, and none for thousands"
        )
    mark, marked = ("," if commas else "."), commas or points
    grouped = all(
        re.fullmatch(rf"[-+−]?[1-9]\d{{0,2}}([{mark}]\d{{3}})+", cell) for _, cell in marked
    )
    # A column of fixed decimals has the mark in every cell, and one of thousands need not.
    patchy = any(
        len({mark in _cell(table, axis, row) for _, row in table.rows}) > 1 for axis in axes
    )
    doubtful = table.separator == "," or patchy if commas else table.separator == ";" and patchy
    if marked and grouped and doubtful:
        raise ValueError(
            f"line {marked[0][0]}: the {'comma' if commas else 'point'} in {marked[0][1]!r} could "
            "mark decimals or thousands; write no mark for thousands, or a fourth decimal"
        )
    return mark


def _number(table: Table, axis: str, line: int, cells: list[str], mark: str) -> float:
    column, cell = table.columns[axis], _cell(table, axis, cells)
    text = cell.replace("−", "-").removesuffix("°" if axis.endswith("itude") else "")
    group = "[\\s'’" + ("." if mark == "," else ",") + "]"  # noqa: RUF001
    whole = rf"[1-9]\d{{0,2}}(?:{group}\d{{3}})+|\d*"
    found = re.fullmatch(rf"([-+]?)({whole})(?:[{mark}](\d*))?([eE][-+]?\d+)?", text)
    limit = {"latitude": 90, "longitude": 360}.get(axis, FARTHEST_M)
    if not found or not (found[2] or found[3]):
        raise ValueError(f"line {line}: {column.title} = {cell[:40]!r}: must be a number")
    digits = re.sub(r"\D", "", found[2])
    value = float(f"{found[1]}0{digits}.{found[3] or 0}{found[4] or ''}") * METRES.get(
        column.unit, 1
    )
    if abs(value) > limit:
        raise ValueError(f"line {line}: {column.title} = {cell[:40]!r}: must be within ±{limit:g}")
    return value
