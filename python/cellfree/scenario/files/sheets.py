# SPDX-License-Identifier: GPL-3.0-or-later
"""Rows of cells, from delimited text or from a sheet of an Excel workbook."""

import contextlib
import csv
import io
import itertools
import re
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any

from ...model.packages import optional_package
from .text import decode
from .wording import listed, named, shown

MAX_TABLE_BYTES = 1 << 24
MAX_UNPACKED_BYTES = 1 << 25
MAX_CELLS = 1 << 20
LONGEST_LINE = 1 << 19
HEAD_ROWS = 200
HEAD_CELLS = 10_000
SEPARATORS = ",;\t| "
TOTALS = {"total", "totals", "grand total", "sum", "summe", "gesamt", "mean", "average"}

Row = tuple[int, list[str]]
"""A row's number in its file, and its cells."""
Fit = Callable[[list[Row], str], float]
"""How well some first rows, split at a separator, suit a kind of table. With 0 they do not."""


@dataclass(frozen=True)
class Sheet:
    rows: list[Row]
    """Those that are not empty."""
    separator: str = ""
    """A workbook has none."""
    name: str = ""
    row_word: str = "line"
    left_out: list[str] = field(default_factory=list)

    def at(self, number: int) -> str:
        return f"{self.row_word} {number}"

    def commented_out(self, rows: list[Row], begin_with_names: bool) -> set[int]:
        """The rows that a # disables. It is part of a name in #1, or if all have it."""
        marked = {number: cells[0] for number, cells in rows if is_marked(cells[0])}
        if not self.separator or (begin_with_names and len(marked) == len(rows)):
            return set()
        return {n for n, cell in marked.items() if not (begin_with_names and cell[1:2].isdigit())}

    def refuse_totals(self, rows: Iterable[Row]) -> None:
        for number, cells in rows:
            if total := next(filter(is_total, cells), None):
                raise ValueError(f"{self.at(number)}: {total!r} marks a summary; delete it")


def is_marked(cell: str) -> bool:
    """Whether it begins with a #, other than a spreadsheet's errors such as #N/A."""
    return cell.startswith("#") and not re.fullmatch(r"#(N/A|NV|[A-Z/0]+[!?])", cell)


def is_total(cell: str) -> bool:
    return cell.casefold().rstrip(":") in TOTALS


def is_workbook(archive: zipfile.ZipFile) -> bool:
    return "xl/workbook.xml" in archive.namelist()


def read_sheet(content: bytes, name: str | None, fit: Fit, most_rows: int) -> Sheet:
    """Text at the separator that fits best, or a workbook's sheet: as named, or the one to fit."""
    if content.startswith(b"PK\x03"):
        return _read_workbook(content, name, fit, most_rows)
    if name is not None:
        raise ValueError(f"is not a workbook, so it has no sheet {name!r}")
    return split_text(decode(content), fit, most_rows)


def split_text(text: str, fit: Fit, most_rows: int) -> Sheet:
    if "\0" in text and re.search("[\x01-\x08]", text):
        raise ValueError("is not a text file; save it as CSV or .xlsx")
    text = text.replace("\0", " ")  # Fields of fixed width are padded with it.
    for end in range(LONGEST_LINE, len(text), LONGEST_LINE):
        if all(text.find(mark, end - LONGEST_LINE, end) < 0 for mark in "\r\n"):
            raise ValueError(f"has a line of more than {LONGEST_LINE:,} characters")
    separator = max(SEPARATORS, key=lambda s: fit(_head(_text_rows(text, s)), s))
    return Sheet(list(_bounded(_text_rows(text, separator), most_rows)), separator)


def _text_rows(text: str, separator: str) -> Iterator[Row]:
    reader = csv.reader(io.StringIO(text, newline=None), delimiter=separator, skipinitialspace=True)
    first_line = 1
    try:
        for raw in reader:
            yield first_line, _between_spaces(raw) if separator == " " else raw
            first_line = reader.line_num + 1
    except csv.Error as error:
        raise ValueError(f"line {first_line}: {error}") from None


def _between_spaces(cells: list[str]) -> list[str]:
    """Spaces also part "x (m)"."""
    joined: list[str] = []
    for cell in filter(None, cells):
        if joined and re.fullmatch(r"[(\[]\D+", cell) and len(joined[-1]) < 100:
            joined[-1] += f" {cell}"
        else:
            joined.append(cell)
    return joined


def _bounded(rows: Iterable[Row], most_rows: int) -> Iterator[Row]:
    """Without empty rows and padding. Reading stops as soon as there is too much."""
    filled = cell_count = 0
    for number, raw in rows:
        if (cell_count := cell_count + max(len(raw), 1)) > MAX_CELLS:
            raise ValueError(f"has more than {MAX_CELLS:,} cells, too many for a table")
        if any(raw) and any(cells := [c.strip().strip("\ufeff\u200b") for c in raw]):
            _require_rows(filled := filled + 1, most_rows)
            yield number, cells


def _require_rows(count: int, most_rows: int) -> None:
    if count > most_rows + HEAD_ROWS:
        raise ValueError(f"has more than {most_rows:,} rows, which is the limit")


def _head(rows: Iterable[Row]) -> list[Row]:
    head: list[Row] = []
    cell_count = 0
    with contextlib.suppress(ValueError):  # The wrong separator may fail where the right does not.
        for row in itertools.islice(
            _bounded(itertools.islice(rows, HEAD_CELLS), HEAD_ROWS), HEAD_ROWS
        ):
            head.append((row[0], row[1][:HEAD_CELLS]))
            if (cell_count := cell_count + len(row[1])) > HEAD_CELLS and len(head) > 2:
                break
    return head


def _read_workbook(content: bytes, name: str | None, fit: Fit, most_rows: int) -> Sheet:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # About styles and extensions, which play no part.
            _require_small_workbook(zipfile.ZipFile(io.BytesIO(content)), most_rows)
            book = optional_package("openpyxl", ".xlsx files").load_workbook(
                io.BytesIO(content), read_only=True, data_only=True, keep_links=False
            )
            sheets = {sheet.title: sheet for sheet in book.worksheets}
            name = _chosen_sheet(sheets, name, fit)
            rows = list(_bounded(_sheet_rows(sheets[name]), most_rows))
    except (ValueError, ImportError):
        raise
    except Exception as error:  # A damaged workbook raises a dozen kinds.
        raise ValueError(f"is not a text file, nor a readable workbook: {error}") from None
    width = max((len(cells) for _, cells in rows), default=0)
    if width * len(rows) > MAX_CELLS:
        raise ValueError(f"has more than {MAX_CELLS:,} cells, too many for a table")
    others = [shown(other) for other in sheets if other != name]
    padded = [(number, cells + [""] * (width - len(cells))) for number, cells in rows]
    return Sheet(padded, "", name, "row", [named("sheet", others)] if others else [])


def _require_small_workbook(archive: zipfile.ZipFile, most_rows: int) -> None:
    """Counting tags takes a hundredth of the time that parsing them does."""
    if not is_workbook(archive):
        raise ValueError("is not a text file, nor an Excel workbook; save it as CSV or .xlsx")
    parts = [part for part in archive.infolist() if part.filename.endswith((".xml", ".rels"))]
    if sum(part.file_size for part in parts) > MAX_UNPACKED_BYTES:
        raise ValueError(
            f"unpacks to more than {MAX_UNPACKED_BYTES >> 20} MB, too much for a table"
        )
    for part in parts:
        if "worksheets/" in part.filename:
            rows = archive.read(part).split(b"row>")
            _require_rows(sum(b"v>" in row or b"is>" in row for row in rows), most_rows)


def _chosen_sheet(sheets: dict[str, Any], name: str | None, fit: Fit) -> str:
    if name is not None:
        if name not in sheets:
            raise ValueError(f"has no sheet {name!r}, only: {listed([*map(shown, sheets)], 8)}")
        return name
    visible = [title for title, sheet in sheets.items() if sheet.sheet_state == "visible"]
    fitting = [title for title in visible if fit(_head(_sheet_rows(sheets[title])), "")]
    if len(fitting) > 1:
        raise ValueError(
            f"has the sheets {listed([*map(shown, fitting)], 8)}: name one after a colon, as in "
            f"file.xlsx:{shown(fitting[0])}"
        )
    return (fitting or list(sheets))[0]


def _sheet_rows(sheet: Any) -> Iterator[Row]:
    sheet.reset_dimensions()  # Some programs state a wrong size, which would cut the table.
    for number, values in enumerate(sheet.iter_rows(values_only=True), 1):
        yield number, ["" if value is None else str(value) for value in values]
