# SPDX-License-Identifier: GPL-3.0-or-later
"""A matrix from text or a workbook: a grid with or without headings, or one link on each row."""

import contextlib
import itertools
import re
import statistics
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from .members import Array, Member, numbers
from .numbers import LONGEST_NUMBER, decimal_mark, is_blank, is_number, parse_number
from .sheets import Row, Sheet, is_total, read_sheet
from .titles import words_of
from .wording import counted, named, shown

MOST_ROWS = 1 << 16
SAMPLED = 50
OWNERS = {
    "ap": {"ap", "aps", "bs", "access", "site", "rru", "ru", "gnb", "trp"},
    "user": {"user", "users", "ue", "ues", "u", "ms", "terminal"},
}
LABELS = {"id", "name", "label", "index", "no", "nr", "number", "unnamed"}
PLACES = {"x", "y", "z", "lat", "latitude", "lon", "long", "lng", "longitude", "height"}

Columns = dict[int, list[str]]


def read_gain_table(content: bytes, sheet_name: str | None) -> Member:
    sheet = read_sheet(content, sheet_name, _fit, MOST_ROWS)
    header, rows = _split(sheet)
    titles = _titles(sheet, header, rows)
    if sheet.separator:
        labelled = _is_label(titles[0]) or not any(_is_value(c[0].lstrip("#")) for _, c in rows[:9])
        disabled = sheet.commented_out(rows, labelled or all(c[0][:1] == "#" for _, c in rows))
        rows = [row for row in rows if row[0] not in disabled]
    columns = {
        index: list(cells)
        for index, cells in enumerate(itertools.zip_longest(*(c for _, c in rows), fillvalue=""))
        if index < len(titles) and (any(cells) or titles[index])
    }
    lines = [number for number, _ in rows]
    labels = {i: cells for i, cells in columns.items() if _holds_no_gains(titles[i], cells)}
    gains = {i: cells for i, cells in columns.items() if i not in labels}
    if len(gains) > 1 and _is_index(first := min(gains), gains, titles):
        labels[first] = gains.pop(first)
    if not gains:
        raise ValueError("is a table without a column of gains")
    sheet.refuse_totals(zip(lines, map(list, zip(*labels.values(), strict=True)), strict=False))
    values = _values(sheet, lines, gains)

    left_out = list(sheet.left_out)
    used = {*lines, header[0] if header else 0}
    if skipped := [number for number, _ in sheet.rows if number not in used]:
        left_out.append(named(sheet.row_word, skipped))
    source = f"{sheet.row_word}s {lines[0]} to {lines[-1]}"
    source += f" under the headings of {sheet.at(header[0])}" if header else ""
    owners = {_owner([titles[index]]): index for index in reversed(labels)}
    axes: str | None = "ap,user"
    if "ap" in owners and "user" in owners:
        if len(gains) > 1:
            several = named("column", [shown(titles[index]) for index in gains])
            raise ValueError(f"lists links with the {several}; keep just that of the gains")
        aps, users = labels.pop(owners["ap"]), labels.pop(owners["user"])
        values = _by_link(sheet, lines, aps, users, values[:, 0])
        source += f", with {shown(titles[min(gains)])} for each link"
    else:
        axes = _axes(titles, gains, labels)
    if labels:
        left_out.append(named("column", [shown(titles[i]) or i + 1 for i in sorted(labels)]))
    found = numbers(sheet.name, values.shape, lambda: values, axes=axes, source=source)
    return replace(found, left_out=(*left_out,), gap=np.nan if np.isnan(values).any() else None)


def _fit(rows: list[Row], separator: str) -> float:
    """The right separator leaves the most characters in numbers, and then the most numbers."""
    return sum(len(c) + 1.001 for _, cells in rows for c in cells if _is_value(c))


def _value(cell: str, mark: str) -> complex | None:
    if (number := parse_number(cell, mark)) is not None:
        return number
    text = cell.replace("−", "-").replace(mark, ".").replace("∞", "inf")
    if len(cell) > LONGEST_NUMBER or not re.search(
        r"(?i)inf|\d[ij]\)?$|\ddb$", text.replace(" ", "")
    ):
        return None
    with contextlib.suppress(ValueError):
        return complex(re.sub(r"i(?=\)?$)", "j", re.sub(r"(?i) |db$", "", text)))
    return None


def _is_value(cell: str) -> bool:
    return _value(cell, ".") is not None or _value(cell, ",") is not None


def _split(sheet: Sheet) -> tuple[Row | None, list[Row]]:
    """The row of headings, and the rows of gains."""
    rows = [row for row in sheet.rows if not _is_comment(row[1])]
    counts = [sum(map(_is_value, cells[:SAMPLED])) for _, cells in rows]
    if not any(counts):
        raise ValueError("is a table without numbers" if sheet.name else "is text without numbers")
    usual = statistics.median_high(filter(None, counts))
    first = next(i for i, count in enumerate(counts) if count > usual / 2)
    last = max(i for i, count in enumerate(counts) if count > usual / 2 or _has_gain(rows[i][1]))
    if first < last and _are_numbered_headings(rows[first][1], rows[first + 1 : last + 1]):
        return rows[first], _without(rows[first], rows[first + 1 : last + 1])
    while first and counts[first - 1] and _has_gain(rows[first - 1][1]):
        first -= 1  # A row with many gaps is no heading.
    width = len(rows[first][1])
    above = [row for row in sheet.rows if row[0] < rows[first][0]]
    headings = [r for r in above if sum(map(bool, r[1])) > usual / 2 and len(r[1]) >= width - 1]
    # A row of units may follow the names.
    header = next(
        (r for r in headings[::-1] if len({*r[1][1:], ""}) > 2), headings[-1] if headings else None
    )
    is_whole = not any("." in cell for _, cells in rows[first : first + 9] for cell in cells)
    if not header and above and sheet.separator == "," and is_whole and any(above[-1][1][1:]):
        header = above[-1]  # Decimal commas may have made the rows wider than their headings.
    if header and sheet.separator == " " and not width - 1 <= len(_uncommented(header[1])) <= width:
        header = None
    return header, _without(header, rows[first : last + 1])


def _is_comment(cells: list[str]) -> bool:
    return cells[0] in ("#", "%") or (
        cells[0].startswith(("#", "%")) and not any(map(_is_value, cells[1:SAMPLED]))
    )


def _uncommented(cells: list[str]) -> list[str]:
    return cells[1:] if cells[0] in ("#", "%") else cells


def _has_gain(cells: list[str]) -> bool:
    return any(is_number(cell) and not cell.isdigit() for cell in cells[:SAMPLED])


def _without(header: Row | None, rows: list[Row]) -> list[Row]:
    """Headings may come again, where files were joined or pages end."""
    return [row for row in rows if not header or row[1] != header[1]]


def _counts_up(cells: list[str]) -> bool:
    return any(cells == [str(i + start) for i in range(len(cells))] for start in (0, 1))


def _are_numbered_headings(cells: list[str], below: list[Row]) -> bool:
    cells = cells[:SAMPLED]
    numbered = [cell for cell in cells if is_number(cell)]
    if not numbered or not all(map(str.isdigit, numbered)) or len({*numbered}) < len(numbered):
        return False
    if (not cells[0] and below[0][1][0]) or _is_label(cells[0]):
        return True
    return len(numbered) > 1 and _counts_up(numbered) and any(_has_gain(c) for _, c in below)


def _titles(sheet: Sheet, header: Row | None, rows: list[Row]) -> list[str]:
    """One for each column, once it is clear that all rows are as wide."""
    first, cells = next((row for row in rows if row[1][0][:1] != "#"), rows[0])
    titles = [] if header is None else header[1]
    titles = _uncommented(titles) if titles and sheet.separator == " " else titles
    if len(titles) == len(cells) - 1 and cells[-1]:  # R writes no title above the rows' names.
        titles = ["", *titles]
    width = len(cells)
    for number, other in rows:
        if any(other[width:]) or any(cells[len(other) :]):
            raise ValueError(
                f"{sheet.at(number)} has {counted(len(other), 'value')}, but {sheet.at(first)} "
                f"has {width}; decimal commas need quotes, or semicolons between the values"
            )
    if header and any(titles) and (any(titles[width:]) or any(cells[len(titles) :])):
        raise ValueError(
            f"{sheet.at(first)} has {counted(width, 'value')} under the {len(titles)} headings of "
            f"{sheet.at(header[0])}; decimal commas need quotes, or semicolons between the values"
        )
    return (titles + [""] * width)[:width]


def _is_label(title: str) -> bool:
    """Such as "AP", "user id" or "AP/user", but not "user 3"."""
    words = {*words_of(title)} - {"point", "idx"}
    known = LABELS.union(*OWNERS.values())
    return title == "#" or title.startswith("Unnamed") or (bool(words) and words <= known)


def _holds_no_gains(title: str, cells: list[str]) -> bool:
    words = words_of(title)
    if _is_label(title) or is_total(title) or PLACES & {*words[:2]}:
        return True
    if all(map(is_blank, cells)):
        return bool(title) and not re.search(r"\d", title) and _owner([title]) is None
    return sum(map(_is_value, sample := cells[:SAMPLED])) * 2 < sum(not is_blank(c) for c in sample)


def _is_index(first: int, gains: Columns, titles: list[str]) -> bool:
    """Whether the first column of numbers only counts the rows."""
    if not all(map(str.isdigit, gains[first])):
        return False
    if any(titles) and not titles[first]:
        return True
    others_are_gains = any(_has_gain(cells) for cells in gains.values())
    return len(gains[first]) > 2 and _counts_up(gains[first]) and others_are_gains


def _values(sheet: Sheet, lines: list[int], gains: Columns) -> Array:
    columns = [list(zip(lines, cells, strict=True)) for cells in gains.values()]
    in_db = any(cell.startswith(("-", "−")) for cells in gains.values() for cell in cells)
    mark = decimal_mark(sheet, columns, may_reach_thousands=not in_db)
    values = [[_value(cell, mark) for cell in cells] for cells in gains.values()]
    for (index, cells), column in zip(gains.items(), values, strict=True):
        if None in column:
            row = column.index(None)
            raise ValueError(
                f"{sheet.at(lines[row])}, column {index + 1}: {cells[row][:40]!r} must be a "
                "number; where there is no link, write -inf in dB, or 0 if linear"
            )
    matrix = np.array(values).T
    return matrix if matrix.imag.any() else matrix.real


def _owner(labels: Iterable[str]) -> str | None:
    """ "ap" or "user", if every label has a word for that one and none for the other."""
    found = set()
    for label in itertools.islice(labels, SAMPLED):
        words = {*words_of(re.sub(r"\d+", " ", label))}
        found.add(tuple(owner for owner, names in OWNERS.items() if words & names))
    return only[0] if len(found) == 1 and len(only := found.pop()) == 1 else None


def _axes(titles: list[str], gains: Columns, labels: Columns) -> str | None:
    across = _owner(titles[index] for index in gains)
    down = {_owner([titles[i]]) or _owner(cells) for i, cells in labels.items()} - {None}
    if across == "ap" or (not across and down == {"user"}):
        return "user,ap"
    return "ap,user" if across or down == {"ap"} else None


def _by_link(
    sheet: Sheet, lines: list[int], aps: list[str], users: list[str], gains: Array
) -> Array:
    """[ap, user]. Numbers go in their order, and names in that of the file."""

    def numbered(names: list[str]) -> dict[str, int]:
        distinct = list(dict.fromkeys(names))
        if all(name.isdecimal() and len(name) < LONGEST_NUMBER for name in distinct):
            distinct.sort(key=int)
        return {name: index for index, name in enumerate(distinct)}

    ap_index, user_index = numbered(aps), numbered(users)
    seen: dict[tuple[int, int], int] = {}
    for line, ap, user in zip(lines, aps, users, strict=True):
        if not (ap and user):
            raise ValueError(f"{sheet.at(line)} lacks its AP or its user")
        if (before := seen.setdefault((ap_index[ap], user_index[user]), line)) != line:
            raise ValueError(f"{sheet.at(line)} gives the link of {sheet.at(before)} again")
    if len(ap_index) * len(user_index) > 1 << 24:
        raise ValueError(f"lists {len(ap_index):,} APs and {len(user_index):,} users, too many")
    matrix = np.full((len(ap_index), len(user_index)), np.nan, gains.dtype)
    matrix[tuple(np.array(list(seen)).T)] = gains
    return matrix
