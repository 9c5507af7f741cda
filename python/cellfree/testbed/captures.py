# SPDX-License-Identifier: GPL-3.0-or-later
"""The captures of our own recordings, from the metadata and the journal, one at a time."""

import heapq
import itertools
import json
from collections.abc import Iterable, Iterator
from operator import itemgetter
from pathlib import Path
from typing import Any

from .json_stream import entries
from .storage import Member

Capture = dict[str, Any]
LISTS = ("captures", "annotations")


def read_captures(metadata: Member) -> Iterator[Capture]:
    return (value for key, value in entries(metadata, LISTS) if key == "captures")


def read_journal(journal: Member | Path) -> Iterator[Capture]:
    """A last line that was cut short had no samples yet."""
    rest = b""
    for chunk in (Member.of(journal) if isinstance(journal, Path) else journal).chunks():
        *lines, rest = (rest + chunk).split(b"\n")
        yield from map(json.loads, lines)


def merged(*sources: Iterable[Capture]) -> Iterator[Capture]:
    """Captures in order, with those at one sample joined. Each source must be in order."""
    start = itemgetter("core:sample_start")
    for _, same in itertools.groupby(heapq.merge(*sources, key=start), start):
        yield {key: value for capture in same for key, value in capture.items()}


def metadata_text(facts: dict[str, Any], captures: Iterable[Capture]) -> Iterator[bytes]:
    """A .sigmf-meta file, with a line for each capture."""
    indented = json.dumps(facts, indent=4).replace("\n", "\n    ")
    yield f'{{\n    "global": {indented},\n    "captures": ['.encode()
    for index, capture in enumerate(captures):
        yield f"{',' if index else ''}\n        {json.dumps(capture)}".encode()
    yield b'\n    ],\n    "annotations": []\n}\n'
