# SPDX-License-Identifier: GPL-3.0-or-later
"""Notes as text. They may quote anything that a user has named."""

from collections.abc import Iterable


def printable(text: str) -> str:
    """On one line, with control characters spelled out."""
    return "".join(char if char.isprintable() else repr(char)[1:-1] for char in text)


def sentence(note: str) -> str:
    return f"{note[0].upper()}{note[1:]}."


def joined(notes: Iterable[str]) -> str:
    """For one cell of a table, or one field of a file."""
    return printable(" | ".join(notes))


def distinct(notes: Iterable[str]) -> list[str]:
    return list(dict.fromkeys(notes))
