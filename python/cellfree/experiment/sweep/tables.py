# SPDX-License-Identifier: GPL-3.0-or-later
"""Tidy rows as CSV and as HTML."""

import csv
import html
import io
import json
import re
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

from ...model.files import Write, write_atomically
from ...model.notes import joined, sentence
from .series import Row


def flat(figures: Row) -> Row:
    """With a column for each end of an interval."""
    row: Row = {}
    for name, value in figures.items():
        if name.endswith("_ci95"):
            row[f"{name}_low"], row[f"{name}_high"] = value or (None, None)
        else:
            row[name] = value
    return row


def with_notes(rows: Iterable[Row], notes: Iterable[str]) -> Iterator[Row]:
    """With a last column, which has the notes in the first row. Readers of CSV know no comments."""
    text = joined(notes)
    for row in rows:
        yield row | {"notes": text}
        text = ""


def write_csv(path: Path, rows: Iterable[Row], write: Write = write_atomically) -> None:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    for index, row in enumerate(rows):
        if index == 0:
            writer.writerow(map(_cell, row))
        writer.writerow(map(_cell, row.values()))
    write(path, text.getvalue().encode(errors="backslashreplace"))


def _cell(value: Any) -> Any:
    if isinstance(value, list):
        return json.dumps(value)
    # A spreadsheet would run such text as a formula.
    return f"'{value}" if isinstance(value, str) and re.match(r"\s*[-=+@]|[\t\r]", value) else value


def as_html(rows: Sequence[Sequence[str]], notes: Iterable[str]) -> str:
    """The first row is the header."""

    def line(cells: Sequence[str], tag: str) -> str:
        return f"<tr>{''.join(f'<{tag}>{html.escape(cell)}</{tag}>' for cell in cells)}</tr>"

    body = "".join(line(row, "td") for row in rows[1:])
    below = "<br>".join(html.escape(sentence(note)) for note in notes)
    return f"<table><thead>{line(rows[0], 'th')}</thead><tbody>{body}</tbody></table><p>{below}</p>"
