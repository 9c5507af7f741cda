# SPDX-License-Identifier: GPL-3.0-or-later
"""The CPU's end of the fronthaul: what its two modes share."""

import abc
import time
from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np
import zmq

from ..model.network import Network
from .frames import (
    BATCH_BYTES,
    SEED_MARK,
    BadFrame,
    Header,
    Kind,
    Parser,
    Reply,
    Samples,
    blocks_as_one,
)
from .sockets import HANDSHAKE_FAILED, MOMENT_MS, QUEUED_FRAMES, Keys, Socket

COUNTS = (
    "frames",
    "bytes",
    "late",
    "malformed",
    "oversized",
    "mismatched",
    "unauthorised",
    "disconnects",
)
CHECK_S = 0.2
CHECKS_AFTER_DISCONNECT = 25
SILENT_S = 8.0  # Less than an AP waits before it connects anew
FAREWELL_S = 3.0
FRAMES_PER_LOOK = 256


@dataclass(eq=False)
class Group:
    """The consecutive APs of one sender."""

    identity: bytes
    aps: range
    ended: bool = False
    seed: int | None = None
    heard: float = 0.0
    """When its last frame came."""

    def __str__(self) -> str:
        first, last = self.aps[0], self.aps[-1]
        return f"AP {first}" if first == last else f"APs {first} to {last}"


Parts = list[tuple[range, Samples]]
"""Some APs, and their samples [block, tau_c, antenna] of the same consecutive blocks."""


class Gatherer(abc.ABC):
    """Offers runs of blocks to an `ExternalSource`. It keeps nothing for a peer without APs."""

    _keeps_order = False
    """Whether unread frames can make no difference to a block that is ready."""
    _limits_senders = False
    """If so, heartbeats find a dead link. Otherwise its silence does, as the queue may be full."""
    _queued_frames = QUEUED_FRAMES
    seed: int | None = None
    """The one that APs must have, if they state one."""

    def __init__(self, network: Network, address: object, keys: Keys) -> None:
        self._network, self._parser = network, Parser(network)
        # Beyond this, ZeroMQ drops the connection instead of taking in the frame.
        self._socket = Socket(zmq.ROUTER, 2 * self._parser.largest + BATCH_BYTES)
        self._socket.zmq.rcvhwm = self._queued_frames
        if self._limits_senders:
            self._socket.expect_heartbeats()
        self.address = self._socket.bind(address, keys)
        self.groups: dict[bytes, Group] = {}
        self.counts: Counter[str] = Counter(dict.fromkeys(COUNTS, 0))
        self.left_out = np.zeros(network.aps, np.int64)
        self.notes: dict[str, str] = {}
        self._next_check, self._samples, self._times = 0.0, 0, [0.0, 0.0]
        self._checks_left = 0

    @abc.abstractmethod
    def _greeting(self, group: Group) -> Reply: ...

    @abc.abstractmethod
    def _accept(self, group: Group, sequence: int, number: int, samples: Samples | None) -> None:
        """A sender's blocks from its sequence-th on, or without samples its end."""

    @abc.abstractmethod
    def _take_blocks(self) -> tuple[int, Parts] | None: ...

    @abc.abstractmethod
    def _lose(self, group: Group) -> None:
        """Its connection has closed."""

    @abc.abstractmethod
    def _is_over(self) -> bool: ...

    def _patience_ms(self) -> float:
        return MOMENT_MS

    def next(self, may_wait: bool) -> tuple[int, None, Samples] | None:
        block = self._look()
        if block is None and may_wait:
            self._socket.wait(self._patience_ms())
            self._note_events()
            block = self._look()
        if block is None:
            return None
        number, parts = block
        return number * blocks_as_one(self._network), None, self._joined_up(parts)

    def _joined_up(self, parts: Parts) -> Samples:
        network, n, (aps, first) = self._network, self._network.antennas_per_ap, parts[0]
        if len(aps) == network.aps:
            return first
        received = np.zeros((*first.shape[:2], network.antennas), np.complex64)
        absent = np.ones(network.aps, bool)
        for aps, samples in parts:
            received[:, :, aps.start * n : aps.stop * n] = samples
            absent[aps.start : aps.stop] = False
        if absent.any():
            self.left_out += absent * len(received) * blocks_as_one(network)
            self.notes.setdefault(
                "left_out", "late or missing APs are left out of blocks, and counted"
            )
        return received

    def ended(self) -> bool:
        if (over := self._is_over()) and self._socket.close.alive:
            # ZeroMQ drops what a sender has not yet read when its connection closes, so the
            # senders go first, once they have their confirmations.
            deadline = time.monotonic() + FAREWELL_S
            while (
                any(map(self._is_connected, self.groups.values())) and time.monotonic() < deadline
            ):
                time.sleep(0.01)
            self.close()
        return over

    def close(self) -> None:
        self._socket.close()

    def missing_aps(self) -> list[int]:
        joined = {ap for group in list(self.groups.values()) for ap in group.aps}
        return [ap for ap in range(self._network.aps) if ap not in joined]

    def report(self) -> dict[str, Any]:
        bits, seconds = 8 * self.counts["bytes"], self._times[1] - self._times[0]
        return {
            **self.counts,
            "left_out": self.left_out.tolist(),
            "bits_per_sample": bits / self._samples if self._samples else None,
            "bits_per_second": bits / seconds if seconds >= 1 else None,
        }

    def _look(self) -> tuple[int, Parts] | None:
        if not self._socket.close.alive:
            return None
        if (now := time.monotonic()) > self._next_check:
            self._next_check = now + CHECK_S
            self._check_senders()
        if self._keeps_order and (block := self._take_blocks()):
            return block
        self._receive()
        return self._take_blocks()

    def _check_senders(self) -> None:
        self._note_events()
        # Probes only while a peer may have left, or they would fill an idle AP's queue.
        suspects = list(self.groups.values()) if self._checks_left else []
        self._checks_left = max(self._checks_left - 1, 0)
        gone = [group for group in suspects if not self._is_connected(group)]
        limit = time.monotonic() - SILENT_S
        drained = self._receive()  # What they sent before they left still counts.
        if drained and not self._limits_senders:
            for group in [g for g in self.groups.values() if g.heard < limit and not g.ended]:
                self.notes.setdefault(
                    "silent", f"nothing came from {group} for {SILENT_S:g} s; a sender may rejoin"
                )
                gone.append(group)
        for group in gone:
            if self.groups.get(group.identity) is group:
                self._lose(group)

    def _note_events(self) -> None:
        for event in self._socket.events():
            self._checks_left = CHECKS_AFTER_DISCONNECT
            self.counts["unauthorised" if event & HANDSHAKE_FAILED else "disconnects"] += 1

    def _receive(self) -> bool:
        """Whether no frame is left."""
        socket = self._socket.zmq
        for _ in range(FRAMES_PER_LOOK):
            try:
                identity = socket.recv(zmq.DONTWAIT)
            except zmq.Again:
                return True
            frame = socket.recv(copy=False)
            try:
                if frame.more:
                    while socket.recv(copy=False).more:
                        pass
                    raise BadFrame("malformed", "a message has several frames")
                self._handle(identity, frame.buffer)
            except BadFrame as bad:
                self.counts[bad.count_as] += 1
                self.notes.setdefault(
                    bad.count_as, f"{bad.count_as} frames are dropped and counted: {bad}"
                )
                if identity not in self.groups:
                    self._reply(identity, Reply(Kind.REFUSED, bad.may_pass, text=str(bad)))
        return False

    def _handle(self, identity: bytes, frame: memoryview) -> None:
        header, blocks = self._parser.parse(frame)
        aps = range(header.first_ap, header.first_ap + header.aps)
        if header.seed is not None and identity not in self.groups:
            self._check_seed(header.seed, aps)
        group = self.groups.get(identity) or self._admit(identity, aps, header)
        group.heard = time.monotonic()
        if group.aps != aps or (group.ended and len(blocks)):
            raise BadFrame("mismatched", "a sender has changed its APs, or gone on after its end")
        if header.kind == Kind.HELLO:
            group.seed = header.seed
            self._reply(identity, self._greeting(group))
            return
        if header.kind == Kind.END:
            self._accept(group, header.sequence, header.block, None)
        if len(blocks):
            self._accept(group, header.sequence, header.block, blocks)
            self.counts["frames"] += 1
            self.counts["bytes"] += len(frame)
            self._samples += blocks.size
            self._times = [self._times[0] or time.monotonic(), time.monotonic()]
            if header.bits:
                self.notes.setdefault(
                    "bits", "the predicted SINR leaves out the quantisation noise"
                )

    def _check_seed(self, seed: int, aps: range) -> None:
        """The network's fingerprint cannot show it where the gains come from a file."""
        others = {str(g): g.seed for g in self.groups.values() if g.aps != aps}
        for whose, theirs in {"the CPU": self.seed, **others}.items():
            if theirs is not None and theirs % SEED_MARK != seed:
                raise BadFrame("mismatched", f"the AP has seed {seed}, not the {theirs} of {whose}")

    def _admit(self, identity: bytes, aps: range, _header: Header) -> Group:
        self._checks_left = max(
            self._checks_left, 1
        )  # It may have left before its first frame was read.
        for other in list(self.groups.values()):
            if other.aps.start < aps.stop and aps.start < other.aps.stop:
                if not self._is_connected(other):
                    self._lose(other)
                if other.identity in self.groups:
                    shared = max(aps.start, other.aps.start)
                    raise BadFrame("mismatched", f"another sender has AP {shared} already", True)
        return self.groups.setdefault(identity, Group(identity, aps))

    def _is_connected(self, group: Group) -> bool:
        return self._reply(group.identity, Reply(Kind.PROBE))

    def _reply(self, identity: bytes, reply: Reply) -> bool:
        """False if that peer has gone."""
        try:
            self._socket.zmq.send(identity, zmq.SNDMORE | zmq.DONTWAIT)
            self._socket.zmq.send(reply.pack(), zmq.DONTWAIT)
        except zmq.ZMQError as error:
            return bool(error.errno == zmq.EAGAIN)
        return True
