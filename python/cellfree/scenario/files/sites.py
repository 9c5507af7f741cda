# SPDX-License-Identifier: GPL-3.0-or-later
"""One file of sites: their places, heights and names, and what was left out."""

import functools
from dataclasses import dataclass

import numpy as np

from ..geometry import Floats
from . import site_columns
from .site_columns import METRES, PLANES, Column
from .site_table import read_site_table
from .site_values import bad_cell, cell_of, has_height, read_values
from .wording import counted, leaving_out, named, shown


@dataclass(frozen=True)
class Sites:
    plane: Floats
    """[site, 2]: x and y in metres, or longitude and latitude in degrees."""
    in_degrees: bool
    z_m: Floats | None
    """NaN where a site has none."""
    names: list[str] | None
    rows: tuple[str, ...] = ()
    """Where each site stands in its file."""
    taken: str = ""
    height_column: str = ""
    left_out: str = ""

    def describe(self, site: int) -> str:
        name = f" ({shown(self.names[site])})" if self.names and self.names[site] else ""
        return f"the site of {self.rows[site]}{name}"


class SiteFile:
    """A file may place its sites twice, in "degrees" and in "metres". These are its planes."""

    def __init__(self, content: bytes, sheet_name: str | None, most_sites: int) -> None:
        self.table = table = read_site_table(content, sheet_name, most_sites)
        self.most_sites = most_sites
        self.columns: dict[str, tuple[Column, Column]] = {}
        self.planes: dict[str, Floats] = {}
        """[row, 2], with NaN in the rows that have no place."""
        for plane in PLANES:
            try:
                self._read_plane(plane)
            except ValueError:
                if not self.planes:  # Beside degrees, x and y may be anything.
                    raise
        if not self.planes:
            raise ValueError(f"{table.sheet.at(table.header)}: no sites follow this header")

    def _read_plane(self, plane: str) -> None:
        table = self.table
        try:
            columns = site_columns.plane_columns(table.titles, plane)
        except ValueError as error:
            raise self._in_header(error) from None
        if columns is None:
            return
        values = read_values(table, columns, PLANES[plane])
        blank = np.isnan(values)
        for row, (_, cells) in enumerate(table.rows):
            is_cut = len(cells) <= min(column.index for column in columns)
            if is_cut or blank[row, 0] != blank[row, 1]:
                raise bad_cell(table, row, columns[blank[row].argmax()], "must be a number")
        if blank.all() or (plane == "degrees" and len(values) > 1 and not values.any()):
            return
        self.columns[plane], self.planes[plane] = columns, values

    def _in_header(self, error: object) -> ValueError:
        header = self.table.header
        return ValueError(f"{self.table.sheet.at(header)}: {error}" if header else error)

    @functools.cached_property
    def heights(self) -> tuple[Column | None, list[Column]]:
        """The column to take, and the better ones that are mostly blank."""
        rows, mostly_blank, filled = self.table.rows, [], []
        for column in site_columns.height_columns(self.table.titles):
            cells = [cell for _, row in rows if has_height(cell := cell_of(row, column.index))]
            if 2 * len(cells) >= len(rows):
                is_flat = not any(cell.strip("0.,") for cell in cells)
                filled.append((column.unit not in METRES, is_flat, column))
            elif not filled:
                mostly_blank.append(column)
        usable = [entry[2] for entry in sorted(filled, key=lambda entry: entry[:2])]
        try:
            if usable:
                site_columns.require_one_height(usable)
        except ValueError as error:
            raise self._in_header(error) from None
        return next(iter(usable), None), mostly_blank

    def sites(self, plane: str, why_not_the_other: str = "") -> Sites:
        table, sheet, columns = self.table, self.table.sheet, self.columns[plane]
        placed = ~np.isnan(self.planes[plane][:, 0])
        values = self.planes[plane][placed]
        rows = [row for row, has_place in zip(table.rows, placed, strict=True) if has_place]
        if len(rows) > self.most_sites:
            raise ValueError(f"has more than {self.most_sites:,} sites, which is the limit")
        height, mostly_blank = self.heights
        if plane == "metres":
            self._check_lengths([*columns, *filter(None, [height])], values)
        z_m = self._z_m(height, plane)[placed] if height else None
        name = site_columns.name_column(table.titles)
        names = [cell_of(cells, name.index) for _, cells in rows] if name else None

        east, north = (shown(column.title) for column in columns)
        unit = "degrees" if plane == "degrees" else columns[0].unit or "m"
        taken = f"{counted(len(rows), 'site')} from {sheet.row_word}s {rows[0][0]} to {rows[-1][0]}"
        taken += f" of sheet {shown(sheet.name)}" * bool(sheet.name)
        taken += f", at {east} and {north} in {unit}"
        if name:
            taken += f", with names from {shown(name.title)}"
        used = {index for c in (*columns, height, name) if c for index in (c.index, *c.parts)}
        reasons = [("mostly blank", mostly_blank)]
        if why_not_the_other:
            reasons += [(why_not_the_other, [*c]) for p, c in self.columns.items() if p != plane]
        left_out = [
            f"{named('column', [shown(c.title) for c in unused])} ({reason})"
            for reason, unused in reasons
            if unused
        ]
        used |= {column.index for _, unused in reasons for column in unused}
        if unused_titles := [shown(t) for i, t in enumerate(table.titles) if t and i not in used]:
            left_out.append(named("column", unused_titles))
        if unplaced := [table.rows[row][0] for row in np.flatnonzero(~placed)]:
            left_out.append(f"{named(sheet.row_word, unplaced)} (no position)")
        return Sites(
            values,
            plane == "degrees",
            z_m,
            names,
            tuple(sheet.at(number) for number, _ in rows),
            taken,
            f"{shown(height.title)} in {height.unit or 'm'}" if height else "",
            leaving_out(left_out + table.left_out),
        )

    def _z_m(self, height: Column, plane: str) -> Floats:
        for row, (_, cells) in enumerate(self.table.rows):
            if len(cells) <= height.index:  # The file may have been cut off here.
                raise bad_cell(self.table, row, height, "must be a number")
        # Lengths share their decimal mark, and show it best together.
        beside = self.columns[plane] if plane == "metres" else ()
        return read_values(self.table, [height, *beside], "zxy"[: 1 + len(beside)])[:, 0]

    def _check_lengths(self, columns: list[Column], values: Floats) -> None:
        units = {column.unit for column in columns}
        if "" in units and any(METRES[unit] != 1 for unit in units):
            raise self._in_header("some of x, y and z are not in metres, so each needs its unit")
        if not columns[0].unit and _look_like_degrees(values) and "degrees" not in self.planes:
            raise ValueError(
                f"{self.table.sheet.at(self.table.rows[0][0])}: x and y look like degrees; name "
                "the columns longitude and latitude, or else x_m and y_m"
            )


def _look_like_degrees(plane: Floats) -> bool:
    """Several sites, far from the origin yet nearly all within what would be a metre."""
    span = np.ptp(np.quantile(plane, [0.1, 0.9], axis=0, method="nearest"), axis=0).max()
    return bool(0 < span < 1 and 2 < abs(plane).max() <= 180 and abs(plane[0]).min() <= 90)
