# SPDX-License-Identifier: GPL-3.0-or-later
"""The released functions that read a file's bytes, on top of today's readers."""

import tempfile
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from .. import cellfree_python as native
from ..scenario.files import axes, site_columns
from ..scenario.files.arrays import read_stored
from ..scenario.files.members import Array
from ..scenario.files.sheets import Row
from ..scenario.files.sites import SiteFile, Sites


@dataclass(frozen=True)
class Table:
    separator: str
    columns: dict[str, site_columns.Column]
    rows: list[Row]


def read_table(text: str) -> Table:
    file = SiteFile(text.encode(), None, native.max_antennas)
    plane, table = next(iter(file.planes)), file.table
    columns = dict(zip(site_columns.PLANES[plane], file.columns[plane], strict=True))
    more = {"z": file.heights[0], "name": site_columns.name_column(table.titles)}
    return Table(table.sheet.separator, columns | {k: c for k, c in more.items() if c}, table.rows)


def read_sites(content: bytes) -> Sites:
    file = SiteFile(content, None, native.max_antennas)
    return file.sites(next(iter(file.planes)))


def read_array(content: bytes, variable: str | None) -> Array:
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "array.mat")).write_bytes(content)
        return read_stored(path, variable, lambda *_: None).values.copy()


def arrange(
    values: Array, usual: list[str], stated: str | None, known: Mapping[str, int], has_usual: bool
) -> tuple[Array, list[str]]:
    shape, names = values.shape, tuple(usual)
    known = {name: length for name, length in known.items() if name in usual}
    if stated is None:
        likely = axes.usual_names(shape, names, False) if has_usual else None
        layout = axes.inferred_layout(shape, names, known, likely)
    else:
        layout = axes.stated_layout(shape, names, stated, known)
    long, short = iter(layout.names), (n for n in usual[-len(shape) :] if n not in layout.names)
    order = [next(long) if length > 1 else next(short, "") for length in shape]
    arranged = layout.arranged(values)
    return arranged[0] if names == axes.GAIN_AXES else arranged, order
