# SPDX-License-Identifier: GPL-3.0-or-later
"""One pair of SigMF files: what its samples are, where they lie, and when they were taken."""

import bisect
import io
import posixpath
import re
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np

from .. import cellfree_python as native
from ..model.checks import count_in, positive, refusal
from .captures import LISTS, Capture
from .extension import DATATYPES, VERSION, import_sigmf
from .frames import Samples
from .json_stream import entries
from .storage import Member, Storage, require

COMPLEX_TYPES = r"c(f32|f64|[iu](8|16|32))(_[lb]e)?"
MOST = 2**62
_LAYOUT_KEYS = ("core:sample_start", "core:global_index", "core:header_bytes")


class Run(NamedTuple):
    """Samples that follow each other in time and in the file."""

    time: int
    """In samples."""
    length: int
    byte: int

    @property
    def end(self) -> int:
        return self.time + self.length


class Stream:
    def __init__(self, storage: Storage, stem: str) -> None:
        self.storage, self.stem, self.name = storage, stem, posixpath.basename(stem)
        self.metadata = require(storage, f"{stem}.sigmf-meta")
        self.notes: list[str] = []
        self.first_capture: Capture = {}
        self._marks: list[Capture] = []  # The captures that move samples in time or in the file
        self._reach = dict.fromkeys(LISTS, 0)
        self.facts: dict[str, Any] = self._scan()["global"]
        self.is_ours = _has_extension(self.facts)
        self.datatype = self._checked_datatype(self.facts["core:datatype"])
        self.channels = count_in(
            "core:num_channels",
            self.facts.get("core:num_channels", 1),
            1,
            native.max_sparse_antennas,
        )
        rate = self.facts.get("core:sample_rate")
        self.rate_hz = None if rate is None else positive("core:sample_rate", rate)
        self._scale = positive("cellfree:scale", self.facts.get("cellfree:scale", 1))
        sample_bytes = import_sigmf().sigmffile.dtype_info(self.datatype)["sample_size"]
        self._width = self.channels * sample_bytes
        self.data = self._find_data()
        self.runs = self._lay_out()

    def beside(self, name: str) -> str:
        return posixpath.join(posixpath.dirname(self.stem), name)

    def read(self, first: int, out: Samples) -> None:
        """Fills [sample, channel] from this time on, with zeros where samples are missing."""
        last, time = first + len(out), attrgetter("time")
        low = max(bisect.bisect_right(self.runs, first, key=time) - 1, 0)
        spans, stored = [], []
        for run in self.runs[low : bisect.bisect_left(self.runs, last, key=time)]:
            start, end = max(run.time, first), min(run.end, last)
            if start < end:
                spans.append((start - first, end - start))
                byte = run.byte + (start - run.time) * self._width
                stored.append(self.data.read(byte, (end - start) * self._width))
        values = self._decode(b"".join(stored)).reshape(-1, self.channels) if stored else out[:0]
        if len(values) < len(out):
            out[:] = 0
        for start, length in spans:
            out[start : start + length], values = values[:length], values[length:]

    def _decode(self, stored: bytes) -> Samples:
        if self.is_ours:
            parts = np.frombuffer(stored, DATATYPES[self.datatype])
            scaled = parts if self._scale == 1 else parts * np.float64(self._scale)
            return scaled.astype(np.float32, copy=False).view(np.complex64)
        file = import_sigmf().SigMFFile(global_info={"core:datatype": self.datatype})
        file.set_data_file(data_buffer=io.BytesIO(stored), skip_checksum=True)
        return np.asarray(file.read_samples())

    def _scan(self) -> dict[str, Any]:
        """Keeps of the captures and annotations only what places the samples."""
        others = {}
        for key, value in entries(self.metadata, LISTS):
            if key not in LISTS:
                others[key] = value
                continue
            end = _natural(value, "core:sample_start") + _natural(value, "core:sample_count")
            self._reach[key] = max(self._reach[key], end)
            if key == "captures":
                self.first_capture = self.first_capture or value
                if value.keys() & _LAYOUT_KEYS[1:]:
                    self._marks.append({k: value[k] for k in _LAYOUT_KEYS if k in value})
        return others

    def _checked_datatype(self, stated: object) -> str:
        if not (found := re.fullmatch(COMPLEX_TYPES, str(stated).lower())):
            raise refusal("core:datatype", stated, "complex, such as cf32_le or ci16_le")
        if self.is_ours and stated not in DATATYPES:
            raise refusal("core:datatype", stated, f"one of {', '.join(DATATYPES)}")
        if found[2] == "8":  # One byte has no order.
            return f"c{found[1]}"
        if not found[3]:
            self.notes.append(f"{stated} states no byte order, and is read as little-endian")
        return f"c{found[1]}{found[3] or '_le'}"

    def _find_data(self) -> Member:
        name = self.facts.get("core:dataset", f"{self.name}.sigmf-data")
        if not isinstance(name, str) or not name or posixpath.basename(name) != name:
            raise refusal("core:dataset", name, "the name of a file in the same folder")
        if self.facts.get("core:metadata_only") and not self.storage.find(self.beside(name)):
            raise ValueError(f"{self.metadata.name} has core:metadata_only, and so no samples")
        return require(self.storage, self.beside(name))

    def _lay_out(self) -> list[Run]:
        offset = _natural(self.facts, "core:offset")
        first = _natural(self.first_capture, "core:sample_start", offset)
        # Indices are absolute in SigMF, but some programs count them from the file's start.
        base = offset if first >= offset else 0
        time = _natural(self.first_capture, "core:global_index", first - base + offset)
        time -= first - base
        size = self.data.size - _natural(self.facts, "core:trailing_bytes")
        runs, stored, byte = [], 0, 0
        for mark in self._marks:
            length = _natural(mark, "core:sample_start") - base - stored
            if length < 0:
                raise ValueError(f"the captures of {self.metadata.name} are out of order")
            if byte + length * self._width >= size:
                break
            runs.append(Run(time, length, byte))
            stored += length
            byte += length * self._width + _natural(mark, "core:header_bytes")
            time = _natural(mark, "core:global_index", time + length)
        length, rest = divmod(size - byte, self._width)
        stored += length
        if not self.is_ours:  # Ours may be cut off in the middle of a sample.
            if rest or length < 0 or not stored:
                raise ValueError(
                    f"is truncated: {self.data.name} has {max(size - byte, 0)} bytes, in samples "
                    f"of {self._width}"
                )
            self._check_reach(base + stored)
        return [run for run in runs if run.length] + [Run(time, max(length, 0), byte)]

    def _check_reach(self, end: int) -> None:
        for kind in [kind for kind in LISTS if self._reach[kind] > end]:
            beyond = (
                f"{kind} reach sample {self._reach[kind]:,}, but {self.data.name} ends at {end:,}"
            )
            if kind == "annotations" and "core:sha512" not in self.facts:
                raise ValueError(f"is truncated: its {beyond}")
            self.notes.append(f"its {beyond}")


def _natural(fields: dict[str, Any], key: str, default: int = 0) -> int:
    return count_in(key, fields[key], 0, 2 * MOST - 1) if key in fields else default


def _has_extension(facts: dict[str, Any]) -> bool:
    declared = facts.get("core:extensions", [])
    for extension in declared if isinstance(declared, list) else []:
        if extension["name"] == "cellfree":
            if extension["version"].split(".")[0] != VERSION.split(".")[0]:
                raise ValueError(
                    f"has version {extension['version']} of the cellfree extension, and "
                    f"this gr-cellfree reads {VERSION}"
                )
            return True
        if extension.get("optional") is False:
            raise ValueError(f"cannot be read without the extension {extension['name']!r}")
    return False
