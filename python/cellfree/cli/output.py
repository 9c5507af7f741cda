# SPDX-License-Identifier: GPL-3.0-or-later
"""Tables, JSON and one-line messages."""

import json
import sys
from collections.abc import Sequence
from typing import Any, TextIO

INTERRUPTED = 130


def say(message: str) -> None:
    """One line on standard error, whatever the message quotes."""
    line = "".join(char if char.isprintable() else repr(char)[1:-1] for char in message)
    print(f"cellfree: {line}", file=sys.stderr, flush=True)


def write_json(report: dict[str, Any], out: TextIO) -> None:
    print(json.dumps(report, allow_nan=False), file=out)


def number(value: float | None, decimals: int = 1) -> str:
    return "-" if value is None else f"{value:,.{decimals}f}"


def table(rows: Sequence[Sequence[str]]) -> list[str]:
    """Lines with the first column aligned left and the others right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [
        "   ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]).rstrip()
        for row in rows
    ]
