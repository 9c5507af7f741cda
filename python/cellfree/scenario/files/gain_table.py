# SPDX-License-Identifier: GPL-3.0-or-later
"""Gains from text or a workbook: a matrix with or without labels, or one link on each row."""

import re

import numpy as np

from ... import cellfree_python as native
from .grid import SAMPLED, Grid, counts_up, find_grid, has_measure
from .members import Array, Member, Vet, numbers
from .numbers import decimal_mark, is_blank, is_gain, parse_gain
from .sheets import HEAD_ROWS, Row, Sheet, is_total, read_sheet
from .titles import is_label, owner_of, words_of
from .wording import named, shown

MOST_LINKS = 1 << 17
PLACES = {"x", "y", "z", "lat", "latitude", "lon", "long", "lng", "longitude", "height"}


def read_gain_table(content: bytes, sheet_name: str | None, vet: Vet) -> Member:
    most_rows = native.max_antennas if content.startswith(b"PK") else MOST_LINKS  # .xlsx is slow.
    sheet = read_sheet(content, sheet_name, _fit, most_rows)
    _require_small(sheet)
    grid = find_grid(sheet)
    titles = grid.titles
    gains, labels = _sort_columns(grid)
    sheet.refuse_totals((n, [grid.columns[i][r] for i in labels]) for r, n in enumerate(grid.lines))

    source = f"{sheet.row_word}s {grid.lines[0]} to {grid.lines[-1]}"
    if grid.header:
        source += f" under the headings of {sheet.at(grid.header)}"
    axes: str | None
    if ends := _link_ends([titles[index] for index in labels]):
        if len(gains) > 1:
            several = named("column", [shown(titles[index]) for index in gains])
            raise ValueError(f"lists links with the {several}; keep just that of the gains")
        aps, users = (labels[end] for end in ends)
        listed = _values(sheet, grid, gains)[:, 0]
        values = _by_link(sheet, grid, grid.columns[aps], grid.columns[users], listed)
        labels, axes = [index for index in labels if index not in (aps, users)], "ap,user"
        source += f", with {shown(titles[gains[0]])} for each link"
    else:
        _refuse_unnamed_links(grid, gains)
        vet((len(grid.lines), len(gains)), axes := _axes(grid, gains, labels))
        down = _by_number(grid.columns[labels[0]]) if labels else None
        across = _by_number([titles[index] for index in gains])
        values = _values(sheet, grid, gains)[down or slice(None)][:, across or slice(None)]
        source += ", sorted by the numbers in the labels" * bool(down or across)

    left_out, used = list(sheet.left_out), {*grid.lines, grid.header}
    if skipped := [number for number, _ in sheet.rows if number not in used]:
        left_out.append(named(sheet.row_word, skipped))
    if labels:
        left_out.append(named("column", [shown(titles[index]) or index + 1 for index in labels]))
    gap = np.nan if np.isnan(values).any() else None
    told = {"axes": axes, "source": source, "left_out": tuple(left_out), "gap": gap}
    return numbers(sheet.name, values.shape, lambda: values, **told)


def _fit(rows: list[Row], separator: str) -> float:
    """The right separator leaves the most characters in numbers, and then the most numbers."""
    return sum(len(cell) + 1.001 for _, cells in rows for cell in cells if is_gain(cell))


def _require_small(sheet: Sheet) -> None:
    most = native.max_antennas + HEAD_ROWS
    is_list = len(sheet.rows) > most and any(
        _link_ends(c[:SAMPLED]) for _, c in sheet.rows[:HEAD_ROWS]
    )
    if (len(sheet.rows) > most and not is_list) or any(len(c) > most for _, c in sheet.rows):
        raise ValueError(
            f"has more than {native.max_antennas:,} rows or columns, which is the limit"
        )


def _link_ends(titles: list[str]) -> tuple[int, int] | None:
    """The columns that name each row's AP and its user."""
    owners = [owner_of([title]) if is_label(title) else None for title in titles]
    return (owners.index("ap"), owners.index("user")) if {"ap", "user"} <= {*owners} else None


def _sort_columns(grid: Grid) -> tuple[list[int], list[int]]:
    """Those of gains, and the others. Empty ones at the edges are neither."""
    filled = [i for i, cells in enumerate(grid.columns) if grid.titles[i] or any(cells)]
    inside = range(filled[0], filled[-1] + 1) if filled else range(0)
    gains = [index for index in inside if _holds_gains(grid.titles[index], grid.columns[index])]
    if len(gains) > 1 and _only_counts_rows(grid, gains):
        gains.pop(0)
    if not gains:
        raise ValueError("is a table without a column of gains")
    return gains, sorted({*inside} - {*gains})


def _holds_gains(title: str, cells: list[str]) -> bool:
    if is_label(title) or is_total(title) or PLACES & {*words_of(title)[:2]}:
        return False
    if title.isdigit() or (owner_of([title]) and re.search(r"\d", title)):
        return True
    sample = [cell for cell in cells[:SAMPLED] if cell]
    return bool(sample) and 2 * sum(
        is_gain(c) or (is_blank(c) and not title) for c in sample
    ) >= len(sample)


def _only_counts_rows(grid: Grid, gains: list[int]) -> bool:
    cells = grid.columns[gains[0]]
    if not all(map(str.isdigit, cells)):
        return False
    if grid.header and not grid.titles[gains[0]]:
        return True
    return len(cells) > 2 and counts_up(cells) and any(has_measure(grid.columns[i]) for i in gains)


def _refuse_unnamed_links(grid: Grid, gains: list[int]) -> None:
    columns = [grid.columns[index] for index in gains]
    are_ends = [
        all(map(str.isdigit, cells)) and len({*cells}) < len(cells) for cells in columns[:2]
    ]
    if len(columns) > 2 and len(grid.lines) > 3 and all(are_ends) and has_measure(columns[2]):
        raise ValueError(
            "looks like a list of links: head the first two columns with ap and user, or else "
            "write their gains with decimals"
        )


def _values(sheet: Sheet, grid: Grid, gains: list[int]) -> Array:
    columns = [list(zip(grid.lines, grid.columns[index], strict=True)) for index in gains]
    in_db = any(cell.startswith(("-", "−")) for column in columns for _, cell in column)
    mark = decimal_mark(sheet, columns, may_reach_thousands=not in_db)
    values = [[parse_gain(cell, mark) for _, cell in column] for column in columns]
    for index, cells, column in zip(gains, columns, values, strict=True):
        if None in column:
            line, cell = cells[column.index(None)]
            raise ValueError(
                f"{sheet.at(line)}, column {index + 1}: {cell[:40]!r} must be a number; where "
                "there is no link, write -inf in dB, or 0 if linear"
            )
    matrix = np.array(values).T
    return matrix if matrix.imag.any() else matrix.real


def _axes(grid: Grid, gains: list[int], labels: list[int]) -> str | None:
    across = owner_of(grid.titles[index] for index in gains)
    down = {owner_of([grid.titles[i]]) or owner_of(grid.columns[i]) for i in labels} - {None}
    if across == "ap" or (not across and down == {"user"}):
        return "user,ap"
    return "ap,user" if across or down == {"ap"} else None


def _by_number(labels: list[str]) -> list[int] | None:
    """The order of labels such as ue1, ue10, ue2, if they count from 0 or 1 but are shuffled."""
    found = [parts for label in labels if (parts := re.fullmatch(r"(\D*)(\d{1,9})(\D*)", label))]
    if len(found) < len(labels) or len({parts.group(1, 3) for parts in found}) > 1:
        return None
    counts = [int(parts[2]) for parts in found]
    if counts == sorted(counts) or not counts_up([*map(str, sorted(counts))]):
        return None
    return sorted(range(len(counts)), key=counts.__getitem__)


def _by_link(sheet: Sheet, grid: Grid, aps: list[str], users: list[str], gains: Array) -> Array:
    """[ap, user], with NaN for the links that are not listed."""
    ap_index, user_index = _numbered(aps), _numbered(users)
    seen: dict[tuple[int, int], int] = {}
    for line, ap, user in zip(grid.lines, aps, users, strict=True):
        if not (ap and user):
            raise ValueError(f"{sheet.at(line)} lacks its AP or its user")
        if (before := seen.setdefault((ap_index[ap], user_index[user]), line)) != line:
            raise ValueError(f"{sheet.at(line)} gives the link of {sheet.at(before)} again")
    if len(ap_index) > native.max_antennas or len(user_index) > native.max_users:
        raise ValueError(f"lists {len(ap_index):,} APs and {len(user_index):,} users, too many")
    matrix = np.full((len(ap_index), len(user_index)), np.nan, gains.dtype)
    matrix[tuple(np.array(list(seen)).T)] = gains
    return matrix


def _numbered(names: list[str]) -> dict[str, int]:
    """Numbers go in their own order, and other names in that of the file."""
    distinct = list(dict.fromkeys(names))
    if all(re.fullmatch(r"\d{1,30}", name) for name in distinct):
        distinct.sort(key=int)
    order = _by_number(distinct) or range(len(distinct))
    return {distinct[index]: place for place, index in enumerate(order)}
