# SPDX-License-Identifier: GPL-3.0-or-later
"""The fronthaul's messages: one ZeroMQ frame each. docs/reference/formats.md has the layout."""

import enum
import hashlib
import struct
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .. import cellfree_python as native
from ..model.checks import count_in
from ..model.network import Network

Samples = NDArray[np.complex64]
Bytes = NDArray[np.uint8]
MAGIC, VERSION = b"CFUP", 1
_HEADER = struct.Struct("<4sBBBIIIIQQQB")
_REPLY = struct.Struct("<4sBBxxQQd")
HEADER_BYTES = _HEADER.size
MAX_BLOCK = 2**62
BATCH_BLOCKS, BATCH_BYTES = 64, 2 << 20
SURE_BLOCKS, SURE_BYTES = 16, 1 << 20
"""Every CPU takes frames of this size. Its credit may allow more."""
SEED_MARK = 1 << 63


class Kind(enum.IntEnum):
    HELLO = 1
    SAMPLES = 2
    END = 3
    CREDIT = 129
    CLOCK = 130
    DONE = 131
    REFUSED = 132
    PROBE = 133


class Header(NamedTuple):
    """From an AP or a group of consecutive ones."""

    kind: int
    bits: int
    """For each of I and Q; 0 for float32."""
    first_ap: int
    aps: int
    antennas_per_ap: int
    tau_c: int
    fingerprint: int
    sequence: int
    """How many blocks this sender has sent before. A HELLO may have SEED_MARK | seed instead."""
    block: int
    blocks: int = 1
    """Consecutive ones in this frame."""

    @property
    def seed(self) -> int | None:
        states_one = self.kind == Kind.HELLO and self.sequence & SEED_MARK
        return self.sequence - SEED_MARK if states_one else None

    def pack(self) -> bytes:
        return _HEADER.pack(MAGIC, VERSION, *self)


class Reply(NamedTuple):
    """From the CPU."""

    kind: int
    amount: int = 0
    """CREDIT: the blocks that may be sent in all. CLOCK: 1 if a block has come. REFUSED: 1 if
    only another sender is in the way."""
    block: int = 0
    """CREDIT: the most blocks in one frame, or 0 if it does not say."""
    age_s: float = 0.0
    """CLOCK: how long ago that newest block came."""
    text: str = ""

    def pack(self) -> bytes:
        return _REPLY.pack(MAGIC, VERSION, *self[:4]) + self.text.encode()[:500]

    @classmethod
    def parse(cls, frame: bytes) -> "Reply":
        if len(frame) < _REPLY.size or frame[:5] != MAGIC + bytes([VERSION]):
            raise RuntimeError(f"the answer is not that of a CPU with fronthaul version {VERSION}")
        kind, amount, block, age_s = _REPLY.unpack_from(frame)[2:]
        return cls(kind, amount, block, age_s, frame[_REPLY.size :].decode(errors="replace"))


class BadFrame(Exception):
    def __init__(self, count_as: str, reason: str, may_pass: bool = False) -> None:
        super().__init__(reason)
        self.count_as, self.may_pass = count_as, may_pass


def fingerprint(network: Network) -> int:
    """Tells drops apart, but not two machines' rounding.

    With unknown gains it tells only formats apart, and it is 0 for a network of pilots alone.
    """
    if network.pilot_index is None:
        return 0
    powers = np.concatenate([network.power_mw, network.pilot_power_mw])
    doppler = None if network.doppler is None else 1e3 * network.tau_c * network.doppler
    correlation = None if network.correlation is None else 10 * abs(network.correlation)
    digest = hashlib.sha256(
        f"{network.modulation} {network.tau_p} {network.random_los_phase} {network.ofdm}".encode()
        + b" beacon" * network.has_beacon
    )
    if network.coding:
        digest.update(f"{network.coding} {network.blocks_per_slot}".encode())
    drop = network.gain_db, 10 * np.log10(powers), network.pilot_index
    fading = network.rician_k_db, doppler, correlation
    for values in [network.pilot_index] if network.hidden_gains else [*drop, *fading]:
        # Sevenths, since round numbers would lie on the edges of tenths.
        digest.update(
            b"-" if values is None else np.rint(7 * values.clip(-999)).astype("<i8").tobytes()
        )
    return int.from_bytes(digest.digest()[:8], "little") | 1


def checked_bits(bits: object) -> int:
    return 0 if bits is None else count_in("bits", bits, 1, 16)


def blocks_as_one(network: Network) -> int:
    """With a beacon a whole slot travels as one long block, since its own blocks are tiny."""
    return network.blocks_per_slot if network.has_beacon else 1


def block_rows(network: Network) -> int:
    """What a header gives as tau_c."""
    return blocks_as_one(network) * network.tau_c


def most_blocks(network: Network, blocks: int = BATCH_BLOCKS, size: int = BATCH_BYTES) -> int:
    """In one frame. Each frame costs several thread switches, whatever its length."""
    return min(max(size // (8 * block_rows(network) * network.antennas), 1), blocks)


def payload_bytes(header: Header) -> int:
    """Of one block."""
    antennas = header.aps * header.antennas_per_ap
    if not header.bits:
        return 8 * header.tau_c * antennas
    return native.Quantiser(header.bits, header.antennas_per_ap).bytes(header.tau_c, antennas)


class Builder:
    """A frame of samples, which takes consecutive blocks."""

    def __init__(self, header: Header, room: int = 1) -> None:
        self._header, self._step = header, payload_bytes(header)
        self._frame = np.empty(HEADER_BYTES + room * self._step, np.uint8)
        self._room = room
        self.blocks = 0

    def room_from(self, number: int) -> int:
        """How many blocks it still takes, if they begin with this one."""
        return self._room - self.blocks if number == self._header.block + self.blocks else 0

    def add(self, samples: Samples) -> None:
        """One or more blocks, as [time, antenna of the group]."""
        blocks = samples.reshape(-1, self._header.tau_c, samples.shape[1])
        start = HEADER_BYTES + self.blocks * self._step
        places = self._frame[start : start + len(blocks) * self._step]
        if self._header.bits:
            quantiser = native.Quantiser(self._header.bits, self._header.antennas_per_ap)
            for block, place in zip(blocks, places.reshape(len(blocks), -1), strict=True):
                quantiser.pack(block, place)
        else:
            places.view("<c8").reshape(samples.shape)[:] = samples
        self.blocks += len(blocks)

    def frame(self) -> Bytes:
        self._frame.data[:HEADER_BYTES] = self._header._replace(blocks=self.blocks).pack()
        return self._frame[: HEADER_BYTES + self.blocks * self._step]


class Parser:
    """Checks frames against the CPU's network, before it believes any of their sizes."""

    def __init__(self, network: Network) -> None:
        self._aps, self.most_blocks = network.aps, most_blocks(network)
        self._sizes = network.antennas_per_ap, block_rows(network)
        self._fingerprint = fingerprint(network)
        self.largest = HEADER_BYTES + 8 * block_rows(network) * network.antennas

    def parse(self, frame: bytes | memoryview) -> tuple[Header, Samples]:
        """The header and the samples [block, tau_c, antenna of the group]; raises BadFrame."""
        if len(frame) < HEADER_BYTES or frame[:4] != MAGIC:
            raise BadFrame("malformed", "this is not a fronthaul frame")
        _, version, *fields = _HEADER.unpack_from(frame)
        header = Header(*fields)
        if version != VERSION:
            raise BadFrame("mismatched", f"the frame has version {version}, and the CPU {VERSION}")
        if not (
            Kind.HELLO <= header.kind <= Kind.END
            and header.bits <= 16
            and header.aps
            and header.blocks
            and header.block < MAX_BLOCK
        ):
            raise BadFrame("malformed", "the frame's kind, bits, APs or block are out of range")
        self._check_network(header)
        if header.blocks > self.most_blocks:
            raise BadFrame("oversized", f"the frame has more than {self.most_blocks} blocks")
        step, blocks = payload_bytes(header), header.blocks if header.kind == Kind.SAMPLES else 0
        expected = HEADER_BYTES + blocks * step
        if len(frame) != expected:
            count_as = "oversized" if len(frame) > expected else "malformed"
            raise BadFrame(count_as, f"the frame has {len(frame)} bytes instead of {expected}")
        return header, _samples(header, blocks, np.frombuffer(frame, np.uint8)[HEADER_BYTES:])

    def _check_network(self, header: Header) -> None:
        if (header.antennas_per_ap, header.tau_c) != self._sizes:
            reason = (
                f"antennas_per_ap and tau_c are {header[4:6]} at the AP, and {self._sizes} at "
                "the CPU"
            )
        elif header.first_ap + header.aps > self._aps:
            reason = f"there is no AP {header.first_ap + header.aps - 1}: the CPU has {self._aps}"
        elif self._fingerprint and header.fingerprint not in (0, self._fingerprint):
            reason = "the AP has another network than the CPU; give both one scenario and seed"
        else:
            return
        raise BadFrame("mismatched", reason)


def _samples(header: Header, blocks: int, payload: Bytes) -> Samples:
    shape = blocks, header.tau_c, header.aps * header.antennas_per_ap
    if not (header.bits and blocks):
        return payload.view(np.complex64).reshape(shape)
    samples = np.empty(shape, np.complex64)
    quantiser = native.Quantiser(header.bits, header.antennas_per_ap)
    if not all(map(quantiser.unpack, payload.reshape(blocks, -1), samples)):
        raise BadFrame("malformed", "a quantiser's step is negative or not finite")
    return samples
