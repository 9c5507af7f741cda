# SPDX-License-Identifier: GPL-3.0-or-later
"""A coded link on arrays, a slot at a time."""

from typing import NamedTuple

import numpy as np
from gnuradio import cellfree


class Sent(NamedTuple):
    grant: cellfree.Grant
    data: np.ndarray
    decoded: cellfree.Decoded


def crowd(**keys):
    """The paper's network in small: four users to a pilot, so that estimates limit it."""
    size = {"aps": 30, "users": 12, "tau_p": 3, "tau_c": 103, "side_m": 550, "blocks_per_slot": 8}
    return cellfree.load_scenario("paper", coding="ldpc", **size | keys).drop(1)


def run_link(network, spec, slots, damage=None, lost_feedback=(), genie=False, threads=1, **coding):
    """`damage` may change a slot's frames in place. A delivered payload must be the sent one."""
    adapter = cellfree.LinkAdapter(network, **coding)
    receiver = cellfree.CodedReceiver(network, spec, threads)
    channel, blocks, history = cellfree.Channel(network, seed=2), network.blocks_per_slot, []
    for slot in range(slots):
        grant = adapter.grant()
        payloads = cellfree.random_payloads(grant, seed=3)
        data = cellfree.encode(network, grant, payloads)
        frames = channel.transmit(data)
        if damage:
            damage(slot, frames)
        state = channel.state(blocks, slot * blocks) if genie else None
        decoded = receiver.decode(frames, grant, state=state)
        for sent, got, ok in zip(payloads, decoded.payloads, decoded.ok, strict=True):
            assert np.array_equal(got, sent if ok else np.zeros_like(sent))
        if slot not in lost_feedback:
            adapter.update(decoded)
        history.append(Sent(grant, data, decoded))
    return history


def column(history, name):
    """[slot, user], of the results or else of the grants."""
    return np.array(
        [getattr(s.decoded if hasattr(s.decoded, name) else s.grant, name) for s in history]
    )


def delivered(history):
    return int(column(history, "delivered_bits").sum())
