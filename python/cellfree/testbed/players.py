# SPDX-License-Identifier: GPL-3.0-or-later
"""What plays a recording into a flowgraph."""

from typing import Any

from ..model.network import Network
from .frames import Samples
from .recording import Recording


class Player:
    """Offers a recording's blocks to an `ExternalSource`."""

    def __init__(self, recording: Recording, network: Network) -> None:
        self._recording, self._network = recording, network
        self._segments = recording.read_segments()
        self._coming = next(self._segments, None)
        self._place = self._number = -1

    def next(self, _may_wait: bool) -> tuple[int, Network | None] | None:
        if self.ended():
            return None
        self._place, self._number, changed = self._place + 1, self._number + 1, None
        if self._coming and self._coming.first == self._place:
            self._number, changed = self._coming.number, self._coming.network
            self._network = changed or self._network
            self._coming = next(self._segments, None)
        return self._number, changed

    def grant(self) -> Any:
        """The value of the tag on the block last offered, if it has one."""
        grant = self._recording.grants.get(self._place)
        return grant and grant.to_pmt()

    def promised_blocks(self) -> int:
        return self._recording.blocks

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
