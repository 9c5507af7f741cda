# SPDX-License-Identifier: GPL-3.0-or-later
"""Values as people type them, on the command line, in a receiver's spec or in a file."""

import re
from collections.abc import Mapping

Literal = bool | int | float | str | None

_WORDS: dict[str, bool | None] = {
    **dict.fromkeys(["true", "yes", "on"], True),
    **dict.fromkeys(["false", "no", "off"], False),
    **dict.fromkeys(["null", "none", "auto", "~"]),
}


def parse_literal(text: str) -> Literal:
    """A number (`20e6` included), a truth value, None, or else the text itself.

    A leading zero is not octal, and `1,5` stays text, for the key's own check to refuse.
    """
    text = text.strip()
    if re.fullmatch(r"[-+]?\d{1,30}", text):
        return int(text)
    if re.fullmatch(r"[-+]?(\d+(\.\d*)?|\.\d+)([eE][-+]?\d+)?", text):
        return float(text)
    return _WORDS.get(text.lower(), text)


def parse_value(text: str) -> Literal | list[Literal]:
    """A literal, or a list of them in square brackets."""
    if listed := re.fullmatch(r"\s*\[(.*)\]\s*", text):
        return [parse_literal(item) for item in listed[1].split(",")]
    return parse_literal(text)


def split_assignments(items: list[str]) -> dict[str, str]:
    """`KEY=VALUE` items as a dict, in which no key may come twice."""
    assignments: dict[str, str] = {}
    for item in items:
        key, _, value = (part.strip() for part in item.partition("="))
        if not key or not value:
            raise ValueError(f"{item!r} must have the form KEY=VALUE")
        if key in assignments:
            raise ValueError(f"{key!r} is given twice, as {assignments[key]!r} and {value!r}")
        assignments[key] = value
    return assignments


def split_named(text: str) -> tuple[str, dict[str, str]]:
    """`NAME[:key=value,...]` as the name, and the settings as typed."""
    name, colon, settings = text.partition(":")
    return name.strip(), split_assignments(settings.split(",") if colon else [])


def join_named(name: str, settings: Mapping[str, object]) -> str:
    return f"{name}:{','.join(f'{key}={value}' for key, value in settings.items())}".rstrip(":")
