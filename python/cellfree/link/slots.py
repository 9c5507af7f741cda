# SPDX-License-Identifier: GPL-3.0-or-later
"""The slots that `coded_source` and an emulator would make, on arrays."""

import dataclasses
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..model.coding import Grant
from ..model.network import Network
from .arrays import Channel
from .coded import LinkAdapter, encode, random_payloads

Samples = NDArray[np.complex64]


class Slot(NamedTuple):
    """It begins with the arguments of `CodedReceiver.decode`."""

    frames: Samples
    grant: Grant
    state: Samples | None
    data: Samples


class SlotSource:
    """Give each slot's results to `adapter`, where the coding needs feedback."""

    def __init__(self, network: Network, seed: int) -> None:
        if network.coding is None:
            raise ValueError("slots need a network with coding")
        self._network, self._seed = network, seed
        self.adapter = LinkAdapter(network, feedback_slots=network.coding.feedback_slots)
        self.channel = Channel(network, seed)

    def next(self) -> Slot:
        network, grant = self._network, self.adapter.grant()
        data = slot_data(network, grant, self._seed)
        state = given_state(self.channel, len(data), grant.slot * len(data))
        return Slot(self.channel.transmit(data), grant, state, data)


def slot_data(network: Network, grant: Grant, seed: int) -> Samples:
    """The data symbols that `coded_source` sends with this grant and seed."""
    return encode(network, grant, random_payloads(grant, seed))


def fixed_grant(network: Network, slot: int) -> Grant:
    """The grant of any slot, on a network that needs no feedback."""
    assert network.coding
    first = LinkAdapter(network).grant()
    process, first_slot = slot % network.coding.feedback_slots, np.full(network.users, slot)
    return dataclasses.replace(first, slot=slot, process=process, first_slot=first_slot)


def given_state(channel: Channel, blocks: int, first_block: int) -> Samples | None:
    """What receivers get in place of their own estimate, with `estimate_error_db`."""
    is_given = channel.network.estimate_error_db is not None
    return channel.noisy_state(blocks, first_block) if is_given else None
