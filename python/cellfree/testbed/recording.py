# SPDX-License-Identifier: GPL-3.0-or-later
"""An opened SigMF recording: ours with its networks, and anyone's as plain samples."""

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import cellfree_python as native
from ..link.slots import fixed_grant, slot_data
from ..model.checks import allocate, count_in, refusal
from ..model.coding import Grant
from ..model.network import Network
from .alignment import align, common_rate_hz, listed
from .captures import Capture, merged, read_captures, read_journal
from .extension import Files, decode_grant, decode_network
from .frames import Samples
from .storage import Member
from .stream import MOST, Stream

SAMPLES_AT_ONCE = 1 << 21
LENGTH_KEYS = ("cellfree:blocks", "cellfree:samples")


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

    def __init__(self, files: Files, streams: list[Stream], facts: dict[str, Any]) -> None:
        self._files, self._streams, self._facts = files, streams, facts
        self.antennas = sum(stream.channels for stream in streams)
        self.sample_rate_hz = common_rate_hz(streams)
        alignment = align(streams)
        self.samples = alignment.samples
        self.absences = alignment.absences
        """Ranges of `channels` and `samples` that a collection has lost, and that read as 0."""
        self.is_part = False
        """Whether it is one AP's stream of a collection, opened alone."""
        self.network: Network | None = None
        self.network_changes = False
        """Whether other networks follow that first one."""
        self.raw_network: Network | None = None
        """In place of `network`, for raw time samples that a `sigmf_sink` has recorded."""
        self.blocks = 0
        self.data_seed: int | None = None
        self.has_data = False
        """Whether it holds the sent data, or their seed."""
        self.grants: dict[int, Grant] = {}
        """On a coded link: by the place of each slot's first block in the recording."""
        self.slots: list[int] = []
        """On a coded link: the place of the first block of each slot that is whole."""
        self.notes = alignment.notes
        """What was left out or is amiss, and last of all what was read."""
        self._is_cut_off = streams[0].is_ours and facts.keys().isdisjoint(LENGTH_KEYS)
        self._sent: Member | None = None
        self._journal: Member | None = None
        self._jumps: list[Segment] = []  # Where the blocks' numbers do not just go on
        self._slot_data: dict[int, Samples] = {}  # Of the slot that was last asked for

    def read(self, first: int = 0, count: int | None = None) -> Samples:
        """[sample, antenna]. Ours come at their true scale, and others' integers within ±1."""
        first = count_in("first", first, 0, self.samples)
        rest = self.samples - first
        count = rest if count is None else count_in("count", count, 0, rest)
        samples = allocate("these samples", (count, self.antennas), np.complex64)
        column = 0
        with naming(self._files.stem), np.errstate(over="ignore", invalid="ignore"):
            for stream in self._streams:
                step = SAMPLES_AT_ONCE // stream.channels
                for at in range(0, count, step):
                    columns = slice(column, column + stream.channels)
                    stream.read(first + at, samples[at : at + step, columns])
                column += stream.channels
        return samples

    def read_segments(self) -> Iterator[Segment]:
        """Its segments in order. Their networks are read one at a time, as they are asked for."""
        if not self.network_changes:
            yield from self._jumps
            return
        with naming(self._files.stem):
            yield from (segment for segment, _ in self._walk())

    @property
    def segments(self) -> list[Segment]:
        """All of them at once, which takes much memory if the users move."""
        return list(self.read_segments())

    def sent_data(self, place: int, number: int, network: Network) -> Samples:
        """[tau_c - tau_p, user] of the block at this place, which has this number and network."""
        if self.data_seed is not None and network.coding:
            slot, block = divmod(number, network.blocks_per_slot)
            if (first := place - block) not in self._slot_data:
                self._slot_data = {first: self._encode(first, slot, network, self.data_seed)}
            return np.asarray(self._slot_data[first][block])
        if self.data_seed is not None:
            return np.asarray(network.data(1, self.data_seed, number)[0])
        with naming(self._files.stem):
            if not self._sent:
                raise ValueError("it holds neither the sent data nor their seed")
            size = 8 * network.data_symbols * network.users
            values = np.frombuffer(self._sent.read(place * size, size), "<c8")
            return values.astype(np.complex64).reshape(network.data_symbols, network.users)

    def _encode(self, place: int, slot: int, network: Network, seed: int) -> Samples:
        """Zeros for a slot whose grant is not known."""
        grant = self.grants.get(place)
        if grant is None and network.needs_feedback:
            shape = network.blocks_per_slot, network.data_symbols, network.users
            return np.zeros(shape, np.complex64)
        return slot_data(network, grant or fixed_grant(network, slot), seed)

    def _complete(self, collected: bool, verify: bool, notes: list[str]) -> None:
        streams, has_one_ap = self._streams, "cellfree:ap" in self._facts
        self.is_part = has_one_ap and len(streams) == 1 and not collected
        if streams[0].is_ours and not self.is_part and (has_one_ap or len(streams) == 1):
            self._follow_raw() if self._facts.get("cellfree:raw") else self._follow_extension()
            if clipped := count_in(
                "cellfree:clipped", self._facts.get("cellfree:clipped", 0), 0, MOST
            ):
                self.notes.append(f"{clipped} values were clipped when they were recorded")
        checked = self._verify() if verify else 0
        self.notes += [*dict.fromkeys(note for stream in streams for note in stream.notes), *notes]
        types = " and ".join(dict.fromkeys(stream.datatype for stream in streams))
        rate = f"{self.sample_rate_hz:.12g} Hz" if self.sample_rate_hz else "no stated rate"
        self.notes.append(
            f"read {listed([repr(stream.name) for stream in streams])} as {types}: "
            f"{self.samples:,} samples of {self.antennas} channel{'s' * (self.antennas > 1)} at "
            f"{rate}; core:sha512 verified for {checked} of {len(streams)} "
            f"stream{'s' * (len(streams) > 1)}"
        )

    def _verify(self) -> int:
        """How many streams have a checksum that matches."""

        def matches(data: Member | None, facts: dict[str, Any], key: str) -> bool:
            if not data or key not in facts:
                return False
            if data.has_sha512(facts[key]):
                return True
            fault = f"the data in {data.name} do not match {key}; they are truncated or damaged"
            if not self._is_cut_off:
                raise ValueError(f"{fault}. To use them as they are, delete that key")
            faults.append(fault)
            return False

        faults: list[str] = []
        count = sum(matches(stream.data, stream.facts, "core:sha512") for stream in self._streams)
        matches(self._sent, self._facts, "cellfree:sent_sha512")
        self.notes += faults[:1]
        return count

    def _follow_raw(self) -> None:
        self.raw_network = decode_network(self._streams[0].first_capture["cellfree:network"])
        if self._is_cut_off:
            self.notes.insert(0, "the recording was cut off")

    def _follow_extension(self) -> None:
        facts, first = self._facts, self._streams[0]
        if self.absences or any(stream.runs[0].time for stream in self._streams):
            raise ValueError(f"its blocks cannot be found, because {self.notes[0]}")
        aps = [stream.facts.get("cellfree:ap", 0) for stream in self._streams]
        if aps != list(range(len(aps))):
            raise refusal("cellfree:ap", aps, "0 in the first stream, 1 in the second, and so on")
        self.notes.clear()  # Only whole blocks count, and a note below says how many there are.
        journal = f"{self._own_name()}.cellfree-journal"
        self._journal = first.storage.find(first.beside(journal)) if self._is_cut_off else None
        self.network = network = decode_network(next(self._captures(), {})["cellfree:network"])
        if network.antennas != self.antennas:
            raise ValueError(f"has {self.antennas} channels for {network.antennas} antennas")
        self.blocks = self.samples // network.tau_c
        self._find_sent_data(network)

        if self._is_cut_off:
            self.notes.insert(0, f"the recording was cut off; it has {self.blocks} whole blocks")
            if not self._journal:
                self.notes.append(f"without {journal}, any gap or change of network may be lost")
        elif self.blocks < (
            promised := count_in("cellfree:blocks", facts["cellfree:blocks"], 0, MOST)
        ):
            raise ValueError(
                f"is truncated: it has {self.blocks} of its {promised} blocks. To use those, "
                f"delete cellfree:blocks from {first.metadata.name}"
            )
        else:
            self.blocks = promised
        self.samples = self.blocks * network.tau_c
        self._survey(network)

    def _own_name(self) -> str:
        """As it was recorded, which an archive's name need not be."""
        name = self._streams[0].name
        return name.rpartition("_ap")[0] if "cellfree:ap" in self._facts else name

    def _find_sent_data(self, network: Network) -> None:
        facts, first = self._facts, self._streams[0]
        if facts.get("cellfree:sent"):
            name = f"{self._own_name()}.cellfree-sent"
            self._sent = first.storage.find(first.beside(name))
            if self._sent:
                block_bytes = 8 * network.data_symbols * network.users
                self.blocks = min(self.blocks, self._sent.size // block_bytes)
            else:
                self.notes.append(f"{name} is missing, and with it the sent data")
        elif "cellfree:data_seed" in facts:
            seed = facts["cellfree:data_seed"]
            self.data_seed = native.natural_number("cellfree:data_seed", seed)
        self.has_data = self.data_seed is not None or self._sent is not None

    def _captures(self) -> Iterator[Capture]:
        later = read_journal(self._journal) if self._journal else []
        return merged(read_captures(self._streams[0].metadata), later)

    def _walk(self) -> Iterator[tuple[Segment, Capture]]:
        assert self.network
        tau_c, before = self.network.tau_c, -1
        for capture in self._captures():
            start = count_in("core:sample_start", capture["core:sample_start"], 0, MOST)
            if start % tau_c or start < before or (start and before < 0):
                allowed = "0 at first, and then the start of a later block"
                raise refusal("core:sample_start", start, allowed)
            has_network = start and "cellfree:network" in capture
            changed = decode_network(capture["cellfree:network"]) if has_network else None
            number = count_in("cellfree:block", capture["cellfree:block"], 0, MOST)
            yield Segment(start // tau_c, number, changed), capture
            before = start

    def _survey(self, network: Network) -> None:
        """A damaged grant counts as a missing one, so that it costs only its slot."""
        faults, shift = list[str](), None
        for segment, capture in self._walk():
            self.network_changes |= segment.network is not None
            if shift != (shift := segment.number - segment.first):
                self._jumps.append(Segment(segment.first, segment.number, None))
            if network.coding and "cellfree:grant" in capture:
                try:
                    grant = decode_grant(capture["cellfree:grant"], network, segment.number)
                    self.grants[segment.first] = grant
                except ValueError as fault:
                    faults.append(f"the grant at block {segment.number} is damaged: {fault}")
        self.notes += faults[:1]
        if network.coding:
            self._find_slots(network.blocks_per_slot)
        missing = sum(place not in self.grants for place in self.slots)
        if missing and network.needs_feedback:
            self.notes.append(
                f"no usable cellfree:grant for {missing} of its {len(self.slots)} slots, "
                "which cannot be decoded without one"
            )

    def _find_slots(self, length: int) -> None:
        ends = [jump.first for jump in self._jumps[1:]] + [self.blocks]
        for jump, end in zip(self._jumps, ends, strict=True):
            first = jump.first + -jump.number % length
            self.slots += range(first, min(end, self.blocks) - length + 1, length)


@contextlib.contextmanager
def naming(path: str) -> Iterator[None]:
    """Makes whatever goes wrong in reading a `ValueError` that names the recording."""
    try:
        yield
    except KeyError as missing:
        raise ValueError(f"recording {path!r}: its metadata has no {missing}") from None
    except (TypeError, AttributeError, IndexError, OverflowError) as error:
        raise ValueError(
            f"recording {path!r}: its metadata is not laid out as SigMF's: {error}"
        ) from None
    except Exception as error:  # The sigmf package and the archives' add their own kinds.
        cause = " ".join(str(error).splitlines())
        if isinstance(error, OSError) and error.filename:
            cause = f"cannot read {error.filename}: {error.strerror}"
        raise ValueError(f"recording {path!r}: {cause}") from None
