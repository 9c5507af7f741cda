# SPDX-License-Identifier: GPL-3.0-or-later
"""An AP's end of the fronthaul. The CPU's answer says whether it is lossless or real-time."""

import math
import time
from collections import Counter
from typing import Any

import zmq

from .. import cellfree_python as native
from ..model.checks import count_in
from ..model.network import Network
from . import frames
from .frames import Header, Kind, Reply, Samples
from .sockets import DEAD_MS, HANDSHAKE_FAILED, MOMENT_MS, Keys, Socket

GREETING_S = 0.25
LAST_WORD_S = 2.0
BLOCK_COUNTS = ("sent_blocks", "dropped_blocks")


class Sender:
    """No method waits longer than a moment; False or 0 means "call again"."""

    takes_runs = True

    def __init__(
        self,
        network: Network,
        address: object,
        first_ap: int,
        aps: int | None,
        bits: int | None,
        keys: Keys,
        seed: int | None = None,
    ) -> None:
        first = count_in("first_ap", first_ap, 0, network.aps - 1)
        rest = network.aps - first
        count, n = rest if aps is None else count_in("aps", aps, 1, rest), network.antennas_per_ap
        self._columns = slice(first * n, (first + count) * n)
        self.blocks_as_one = frames.blocks_as_one(network)
        self._moves = network.update_blocks > 0
        self._header = Header(
            Kind.HELLO,
            frames.checked_bits(bits),
            first,
            count,
            n,
            frames.block_rows(network),
            frames.fingerprint(network),
            0,
            0,
        )
        stated = 0 if seed is None else frames.SEED_MARK | native.natural_number("seed", seed)
        self._hello = self._header._replace(sequence=stated).pack()
        self._socket = Socket(zmq.DEALER, 1024)
        self._socket.connect(address, keys)
        self.real_time: bool | None = None
        """None until the CPU has answered."""
        self.clock: tuple[int, float] | None = None
        """In real time: the CPU's newest block, and when it came by this machine's clock."""
        self.counts: Counter[str] = Counter(sent_blocks=0, dropped_blocks=0, bytes=0, disconnects=0)
        self._batch: frames.Builder | None = None
        self._most_blocks = frames.most_blocks(network, frames.SURE_BLOCKS, frames.SURE_BYTES)
        self._credit, self._next_greeting, self._give_up = 0, 0.0, float("inf")
        self._ending = self._confirmed = False
        self._failed_handshakes = 0
        self._greetings = 0  # On this connection
        self._lost_at = -math.inf

    def join(self) -> bool:
        if self.real_time is None:
            if time.monotonic() > self._next_greeting:
                self._greet()
            self.listen(MOMENT_MS)
        return self.real_time is not None

    def take(
        self, number: int, network: native.NetworkBase | None, received: Samples, _data: None = None
    ) -> int:
        """Returns how many it has taken of these consecutive blocks [time, antenna]."""
        if network is not None and not self._moves:
            raise ValueError("the network has changed, but the fronthaul carries only samples")
        if self._confirmed:
            raise RuntimeError("this stream has ended; a new one needs a new fronthaul_sink")
        if not self.join():
            return 0
        number //= self.blocks_as_one
        if self._batch and not self._batch.room_from(number) and not self.flush():
            return 0
        sent = self.counts["sent_blocks"]
        allowed = 1 if self.real_time else self._credit - sent
        allowed -= self._batch.blocks if self._batch else 0
        if self.real_time:
            self.listen(0)
        elif allowed <= 0:
            if self.flush():
                self.listen(MOMENT_MS)
            return 0
        if not self._batch:
            header = self._header._replace(kind=Kind.SAMPLES, sequence=sent, block=number)
            self._batch = frames.Builder(header, 1 if self.real_time else self._most_blocks)
        rows = self._header.tau_c
        count = min(len(received) // rows, self._batch.room_from(number), allowed)
        self._batch.add(received[: count * rows, self._columns])
        if self.real_time:
            self.flush()
        return count

    def flush(self) -> bool:
        if self._batch:
            frame = self._batch.frame()
            # In real time, a new connection may be to another CPU, which must hear the seed.
            if (self._greetings or self._greet()) and self._post(frame):
                self.counts.update(sent_blocks=self._batch.blocks, bytes=len(frame))
            elif self.real_time:
                self.counts["dropped_blocks"] += self._batch.blocks
            else:
                self.listen(MOMENT_MS)
                return False
            self._batch = None
        return True

    def finish(self) -> bool:
        """Lossless, it is true only once the CPU has taken every block."""
        if self._confirmed:
            return True
        if not (self.join() and self.flush()):
            return False
        if self.real_time:
            self._give_up = min(self._give_up, time.monotonic() + LAST_WORD_S)
        end = self._header._replace(kind=Kind.END, sequence=self.counts["sent_blocks"])
        self._ending = self._ending or self._post(end.pack())
        self.listen(MOMENT_MS)
        if self._confirmed:
            self.close()  # The CPU waits for that.
        return self._confirmed or time.monotonic() > self._give_up

    def pause(self) -> None:
        pass

    def close(self) -> None:
        self._socket.close()

    def report(self) -> dict[str, Any]:
        header = self._header
        samples = self.counts["sent_blocks"] * header.tau_c * header.aps * header.antennas_per_ap
        return {
            **self.counts,
            **{key: self.counts[key] * self.blocks_as_one for key in BLOCK_COUNTS},
            "bits_per_sample": 8 * self.counts["bytes"] / samples if samples else None,
            "confirmed": self._confirmed,
        }

    def listen(self, timeout_ms: float) -> None:
        if timeout_ms:
            self._socket.wait(timeout_ms)
        # Events first: whatever the CPU said before it left has then arrived.
        events = list(self._socket.events())
        while self._socket.zmq.get(zmq.EVENTS) & zmq.POLLIN:
            self._heed(Reply.parse(self._socket.zmq.recv()))
        for event in events:
            self._failed_handshakes += bool(event & HANDSHAKE_FAILED)
            # A CPU that is just closing can cut one short, without giving a cause.
            if event & HANDSHAKE_FAILED and (
                event != zmq.EVENT_HANDSHAKE_FAILED_NO_DETAIL or self._failed_handshakes > 3
            ):
                raise RuntimeError(
                    "the CPU does not let this AP in: both need the same keys, or none"
                )
            if event == zmq.EVENT_DISCONNECTED and not self._confirmed:
                self._lose_connection()

    def _lose_connection(self) -> None:
        if self.real_time is False:
            raise RuntimeError(
                "the CPU has gone, or the link to it, before it confirmed the end of the stream"
            )
        self.counts["disconnects"] += 1
        self._greetings, self._lost_at = 0, time.monotonic()
        self._next_greeting = min(self._next_greeting, self._lost_at + GREETING_S)

    def _greet(self) -> bool:
        """Ever less often, so as not to fill the queue of a CPU that has not yet started."""
        if not self._post(self._hello):
            return False
        self._next_greeting = time.monotonic() + GREETING_S * 2**self._greetings
        self._greetings += 1
        return True

    def _heed(self, reply: Reply) -> None:
        self._failed_handshakes = 0
        # After a lost connection, the sender in the way may be this one's own old connection.
        may_pass = reply.amount and time.monotonic() < self._lost_at + 2e-3 * DEAD_MS
        if reply.kind == Kind.REFUSED and not may_pass:
            raise ValueError(f"the CPU refuses this AP: {reply.text}")
        if reply.kind == Kind.DONE:
            self._confirmed = True
        elif reply.kind == Kind.CREDIT:
            self.real_time, self._credit = False, reply.amount
            fitting = frames.BATCH_BYTES // frames.payload_bytes(self._header)
            self._most_blocks = max(min(reply.block, fitting), self._most_blocks)
        elif reply.kind == Kind.CLOCK:
            self.real_time = True
            newest = reply.block * self.blocks_as_one, time.monotonic() - reply.age_s
            self.clock = newest if reply.amount else None

    def _post(self, frame: Any) -> bool:
        try:
            self._socket.zmq.send(frame, zmq.DONTWAIT, copy=False)
        except zmq.Again:
            return False
        return True
