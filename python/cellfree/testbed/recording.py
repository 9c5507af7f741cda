# SPDX-License-Identifier: GPL-3.0-or-later
"""Reads SigMF recordings: ours with their networks, and anyone's as plain samples."""

import contextlib
import json
import os
import re
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from .. import cellfree_python as native
from ..link.slots import fixed_grant, slot_data
from ..model.checks import allocate, count_in, positive, refusal
from ..model.coding import Grant
from ..model.network import Network
from .extension import (
    ARCHIVES,
    DATATYPES,
    VERSION,
    Files,
    decode_grant,
    decode_network,
    import_sigmf,
)
from .frames import Samples
from .recorder import merged, read_journal

COMPLEX_TYPES = r"c(f32|f64|[iu]32|[iu]16)_[lb]e|c[iu]8"
MOST = 2**62


@dataclass(frozen=True)
class _Stream:
    channels: int
    samples: int
    read: Callable[[int, int], Any]


@dataclass(frozen=True)
class Segment:
    """Blocks with consecutive numbers."""

    first: int
    """Its first block's place in the recording, from 0."""
    number: int
    network: Network | None
    """None if the one before still holds."""


class Recording:
    """`open_recording` makes one. Without our extension it has no network, blocks or data."""

    def __init__(self, files: Files, streams: list[_Stream], facts: dict[str, Any]) -> None:
        self._files, self._streams = files, streams
        self.antennas = sum(stream.channels for stream in streams)
        self.samples = min(stream.samples for stream in streams)
        self.sample_rate_hz: float | None = None
        if facts.get("core:sample_rate") is not None:
            self.sample_rate_hz = positive("core:sample_rate", facts["core:sample_rate"])
        self.is_part = "cellfree:ap" in facts
        """Whether it is one AP's stream of a collection, opened alone."""
        self.network: Network | None = None
        self.segments: list[Segment] = []
        self.blocks = 0
        self.data_seed: int | None = None
        self.has_data = False
        """Whether it holds the sent data, or their seed."""
        self.grants: dict[int, Grant] = {}
        """On a coded link: by the place of each slot's first block in the recording."""
        self.slots: list[int] = []
        """On a coded link: the place of the first block of each slot that is whole."""
        self.notes: list[str] = []
        self._slot_data: dict[int, Samples] = {}  # Of the slot that was last asked for

    def read(self, first: int = 0, count: int | None = None) -> Samples:
        """[sample, antenna]. Ours come at their true scale, and others' integers within ±1."""
        first = count_in("first", first, 0, self.samples)
        rest = self.samples - first
        count = rest if count is None else count_in("count", count, 0, rest)
        samples = allocate("these samples", (count, self.antennas), np.complex64)
        column = 0
        for stream in self._streams if count else ():
            with _naming(self._files.stem), np.errstate(over="ignore", invalid="ignore"):
                values = stream.read(first, count).reshape(count, stream.channels)
                samples[:, column : column + stream.channels] = values
            column += stream.channels
        return samples

    def sent_data(self, place: int, number: int, network: Network) -> Samples:
        """[tau_c - tau_p, user] of the block at this place, which has this number and network."""
        if self.data_seed is not None and network.coding:
            slot, block = divmod(number, network.blocks_per_slot)
            if (first := place - block) not in self._slot_data:
                self._slot_data = {first: self._encode(first, slot, network, self.data_seed)}
            return np.asarray(self._slot_data[first][block])
        if self.data_seed is not None:
            return np.asarray(network.data(1, self.data_seed, number)[0])
        with _naming(self._files.stem):
            width = network.data_symbols * network.users
            values = _read_raw(self._files.sent, DATATYPES["cf32_le"], width, 1.0, place, 1)
            return values.reshape(network.data_symbols, network.users)

    def _encode(self, place: int, slot: int, network: Network, seed: int) -> Samples:
        """Zeros for a slot whose grant is not known."""
        grant = self.grants.get(place)
        if grant is None and network.needs_feedback:
            shape = network.blocks_per_slot, network.data_symbols, network.users
            return np.zeros(shape, np.complex64)
        return slot_data(network, grant or fixed_grant(network, slot), seed)

    def _follow_extension(self, metadata: Any, first_stream: Files) -> None:
        facts = metadata["global"]
        finished = "cellfree:blocks" in facts
        journal = self._files.journal
        captures = merged(metadata["captures"], read_journal(journal) if journal.exists() else [])
        self.network = network = decode_network(captures[0]["cellfree:network"])
        if network.antennas != self.antennas:
            raise ValueError(f"has {self.antennas} channels for {network.antennas} antennas")
        self.blocks = self.samples // network.tau_c
        if "cellfree:data_seed" in facts:
            self.data_seed = native.natural_number(
                "cellfree:data_seed", facts["cellfree:data_seed"]
            )
        if facts.get("cellfree:sent"):
            self.data_seed = None
            block_bytes = 8 * network.data_symbols * network.users
            self.blocks = min(self.blocks, self._files.sent.stat().st_size // block_bytes)
        self.has_data = self.data_seed is not None or bool(facts.get("cellfree:sent"))

        if not finished:
            self.notes.append(f"the recording was cut off; it has {self.blocks} whole blocks")
            if not journal.exists():
                self.notes.append(
                    f"without {journal.name}, any gap or change of network may be lost"
                )
        elif self.blocks < (
            promised := count_in("cellfree:blocks", facts["cellfree:blocks"], 0, MOST)
        ):
            raise ValueError(
                f"is truncated: it has {self.blocks} of its {promised} blocks. To use those, "
                f"delete cellfree:blocks from {first_stream['sigmf-meta'].name}"
            )
        else:
            self.blocks = promised
        if clipped := count_in("cellfree:clipped", facts.get("cellfree:clipped", 0), 0, MOST):
            self.notes.append(f"{clipped} values were clipped when they were recorded")
        self.samples = self.blocks * network.tau_c

        for capture in captures:
            start = count_in("core:sample_start", capture["core:sample_start"], 0, MOST)
            if start % network.tau_c or (start and not self.segments):
                raise refusal("core:sample_start", start, "0 at first, and the start of a block")
            changed = (
                decode_network(capture["cellfree:network"])
                if start and "cellfree:network" in capture
                else None
            )
            number = count_in("cellfree:block", capture["cellfree:block"], 0, MOST)
            self.segments.append(Segment(start // network.tau_c, number, changed))
        if network.coding:
            self._find_slots(network.blocks_per_slot)
            self._read_grants(captures, network)

    def _find_slots(self, length: int) -> None:
        numbers = np.empty(self.blocks, np.int64)
        ends = [segment.first for segment in self.segments[1:]] + [self.blocks]
        for segment, end in zip(self.segments, ends, strict=True):
            part = numbers[segment.first : end]
            part[:] = segment.number + np.arange(len(part))
        firsts = np.flatnonzero(numbers[: max(self.blocks - length + 1, 0)] % length == 0)
        self.slots = firsts[numbers[firsts + length - 1] - numbers[firsts] == length - 1].tolist()

    def _read_grants(self, captures: list[dict[str, Any]], network: Network) -> None:
        """A damaged grant counts as a missing one, so that it costs only its slot."""
        faults = []
        for segment, capture in zip(self.segments, captures, strict=True):
            if "cellfree:grant" in capture:
                try:
                    grant = decode_grant(capture["cellfree:grant"], network, segment.number)
                    self.grants[segment.first] = grant
                except ValueError as fault:
                    faults.append(f"the grant at block {segment.number} is damaged: {fault}")
        self.notes += faults[:1]
        missing = sum(place not in self.grants for place in self.slots)
        if missing and network.needs_feedback:
            self.notes.append(
                f"no usable cellfree:grant for {missing} of its {len(self.slots)} slots, "
                "which cannot be decoded without one"
            )


def open_recording(path: str | os.PathLike[str]) -> Recording:
    """A SigMF recording, collection or archive, by any of its names."""
    files, sigmf = Files.of(path), import_sigmf()
    given = os.fspath(path)
    with _naming(given):
        kinds = sorted(
            ["sigmf-meta", "sigmf-collection", *ARCHIVES], key=lambda k: not given.endswith(k)
        )
        kind = next((kind for kind in kinds if files[kind].is_file()), None)
        if kind is None:
            raise ValueError(f"no such recording: there is no {files['sigmf-meta']}")
        if kind in ARCHIVES:
            archive = sigmf.fromfile(files[kind])
            _check_datatype(archive.get_global_info())
            return Recording(files, [_foreign(archive)], archive.get_global_info())

        members = _members(files) if kind == "sigmf-collection" else [files]
        documents = [_json(member["sigmf-meta"]) for member in members]
        ours = _has_extension(documents[0])
        streams = [
            _open_stream(sigmf, *pair, ours) for pair in zip(members, documents, strict=True)
        ]
        recording = Recording(files, streams, documents[0]["global"])
        recording.is_part &= kind != "sigmf-collection"
        if ours and not recording.is_part:
            recording._follow_extension(documents[0], members[0])
        elif len({stream.samples for stream in streams}) > 1:
            raise ValueError("has streams of different lengths; one may be truncated")
        return recording


def _json(path: Path) -> Any:
    try:
        return json.loads(path.read_bytes())
    except (ValueError, RecursionError) as error:
        raise ValueError(f"{path.name} is not valid JSON: {error}") from None


def _beside(files: Files, name: object) -> str:
    if not isinstance(name, str) or not name or os.path.basename(name) != name:
        raise refusal("a file's name", name, "that of a file in the same folder")
    return os.path.join(os.path.dirname(files.stem), name)


def _members(files: Files) -> list[Files]:
    listed = _json(files["sigmf-collection"])["collection"]["core:streams"]
    if not listed:
        raise ValueError("the collection has no streams")
    # Early versions of SigMF list pairs.
    return [Files.of(_beside(files, s["name"] if isinstance(s, dict) else s[0])) for s in listed]


def _has_extension(metadata: Any) -> bool:
    declared = metadata["global"].get("core:extensions", [])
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


def _check_datatype(facts: Any) -> None:
    if not re.fullmatch(COMPLEX_TYPES, str(facts["core:datatype"])):
        raise refusal(
            "core:datatype", facts["core:datatype"], "complex, such as cf32_le or ci16_le"
        )


def _open_stream(sigmf: Any, files: Files, metadata: Any, ours: bool) -> _Stream:
    facts = metadata["global"]
    _check_datatype(facts)
    channels = count_in("core:num_channels", facts.get("core:num_channels", 1), 1, 1 << 16)
    data = (
        Path(_beside(files, facts["core:dataset"]))
        if "core:dataset" in facts
        else files["sigmf-data"]
    )
    size = data.stat().st_size
    if ours:  # Its last sample may be cut short, which the sigmf package does not take.
        if facts["core:datatype"] not in DATATYPES:
            raise refusal("core:datatype", facts["core:datatype"], f"one of {', '.join(DATATYPES)}")
        dtype = DATATYPES[facts["core:datatype"]]
        scale = positive("cellfree:scale", facts.get("cellfree:scale", 1))
        read = partial(_read_raw, data, dtype, channels, scale)
        return _Stream(channels, size // (2 * dtype.itemsize * channels), read)

    headers = [capture.get("core:header_bytes", 0) for capture in metadata.get("captures", [])]
    if any(headers["core:dataset" in facts :]):
        raise ValueError(
            "has core:header_bytes elsewhere than before the samples of a core:dataset"
        )
    size -= sum(headers) + facts.get("core:trailing_bytes", 0)
    sample_bytes = channels * sigmf.sigmffile.dtype_info(facts["core:datatype"])["sample_size"]
    if size <= 0 or size % sample_bytes:
        raise ValueError(
            f"is truncated: {data.name} has {size} bytes, in samples of {sample_bytes}"
        )
    complete = {"captures": [], "annotations": []} | metadata
    complete["global"] = facts | {"core:num_channels": channels}
    with warnings.catch_warnings():
        warnings.simplefilter(
            "error", UserWarning
        )  # Such as samples that end before their annotation
        return _foreign(sigmf.SigMFFile(complete, data, skip_checksum="core:sha512" not in facts))


def _foreign(file: Any) -> _Stream:
    return _Stream(file.num_channels, file.sample_count, file.read_samples)


def _read_raw(
    path: Path, dtype: np.dtype[Any], width: int, scale: float, first: int, count: int
) -> Samples:
    values = np.fromfile(path, dtype, 2 * width * count, offset=2 * width * first * dtype.itemsize)
    if len(values) < 2 * width * count:
        raise ValueError(f"{path.name} has been truncated while it was read")
    scaled = values if scale == 1 else values * np.float64(scale)
    return scaled.astype(np.float32, copy=False).view(np.complex64)


@contextlib.contextmanager
def _naming(path: str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise ValueError(
            f"recording {path!r}: cannot read {error.filename}: {error.strerror}"
        ) from None
    except KeyError as missing:
        raise ValueError(f"recording {path!r}: its metadata has no {missing}") from None
    except (TypeError, AttributeError, IndexError, OverflowError) as error:
        raise ValueError(
            f"recording {path!r}: its metadata is not laid out as SigMF's: {error}"
        ) from None
    except Exception as error:  # The sigmf package and tarfile add their own kinds to ValueError.
        cause = str(error)
        if "hash does not match" in cause:
            cause = "the data do not match core:sha512; they are truncated or damaged"
        raise ValueError(f"recording {path!r}: {cause}") from None


class Player:
    """Offers a recording's blocks to an `ExternalSource`."""

    def __init__(self, recording: Recording, network: Network) -> None:
        self._recording, self._network = recording, network
        self._starts = {segment.first: segment for segment in recording.segments}
        self._place = self._number = -1

    def next(self, _may_wait: bool) -> tuple[int, Network | None] | None:
        if self.ended():
            return None
        self._place, self._number, changed = self._place + 1, self._number + 1, None
        if segment := self._starts.get(self._place):
            self._number, changed = segment.number, segment.network
            self._network = changed or self._network
        return self._number, changed

    def grant(self) -> Any:
        """The value of the tag on the block last offered, if it has one."""
        grant = self._recording.grants.get(self._place)
        return grant and grant.to_pmt()

    def ended(self) -> bool:
        return self._place + 1 >= self._recording.blocks

    def fill(self, received: Samples, data: Samples | None) -> None:
        received[:] = self._recording.read(self._place * len(received), len(received))
        if data is not None:
            data[:] = self._recording.sent_data(self._place, self._number, self._network)


class StreamPlayer:
    """Hands all samples to an `ExternalStream`."""

    def __init__(self, recording: Recording) -> None:
        self._recording, self._position = recording, 0

    def __call__(self, out: Samples) -> int:
        count = min(len(out), self._recording.samples - self._position)
        out[:count] = self._recording.read(self._position, count)
        self._position += count
        return count
