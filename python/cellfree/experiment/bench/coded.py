# SPDX-License-Identifier: GPL-3.0-or-later
"""The work of the coded link that the benchmark times: the decoder alone, and whole receivers."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from ...link import nr
from ...link.coded import CodedReceiver
from ...link.custom import OPTIONS
from ...link.receivers import without_keys
from ...link.slots import Slot, SlotSource
from ...model.modulation import gaussian
from ...model.network import Network
from ...scenario import Scenario
from .timing import Job, block_seconds, seconds_of
from .waveform import on_symbols

CODED_RECEIVERS = ("mmse", "japsic:turbo=20")
DECODER = "nr.decode"
PAYLOAD_BITS, CODED_BITS, ITERATIONS = 8424, 16896, 6
BATCH_WORDS = 32
TIMED_SLOTS = 3


def without_coding(scenario: Scenario, receivers: Sequence[str]) -> tuple[Scenario, list[str]]:
    """The uncoded link that is nearest to a coded one. Like that, it sends QAM symbols."""
    if not scenario.is_coded:
        return scenario, list(receivers)
    decoder_keys = [key for key, option in OPTIONS.items() if option.stage == "decoder"]
    modulation = "qam16" if gaussian(scenario.modulation) else scenario.modulation
    return (
        scenario.replace(coding="none", modulation=modulation),
        list(dict.fromkeys(without_keys(text, decoder_keys) for text in receivers)),
    )


def coded_jobs(scenario: Scenario, receivers: Sequence[str], seed: int) -> dict[str, Job]:
    """By stage. The decoder's times are per codeword, and a receiver's per coherence block."""
    # Slots are decoded again and again, so none may build on an earlier one.
    network = on_symbols(scenario).replace(coding="ldpc", retransmissions=0).drop(seed)
    return {
        DECODER: _decoder_job(seed),
        **{f"coded {spec}": _receiver_job(network, spec, seed) for spec in receivers},
    }


def _decoder_job(seed: int) -> Job:
    """Noise is no codeword, so the decoder spends every iteration."""
    llrs = 2 * np.random.default_rng(seed).standard_normal((BATCH_WORDS, CODED_BITS), np.float32)
    decode = partial(nr.decode, llrs, PAYLOAD_BITS, 2, 0.5, iterations=ITERATIONS)
    decode()
    return partial(block_seconds, decode, BATCH_WORDS)


def _receiver_job(network: Network, spec: str, seed: int) -> Job:
    receiver = CodedReceiver(network, spec)
    slots = settled_slots(receiver, seed)
    calls = [partial(receiver.decode, slot.frames, slot.grant, slot.state) for slot in slots]
    return lambda: [seconds_of(call) / network.blocks_per_slot for call in calls]


def settled_slots(receiver: CodedReceiver, seed: int) -> list[Slot]:
    """A few slots from after adaptation's warm-up, since the time depends on the MCS."""
    source = SlotSource(receiver.network, seed)
    for _ in range(source.adapter.coding.warm_up_slots):
        slot = source.next()
        source.adapter.update(receiver.decode(slot.frames, slot.grant, slot.state))
    return [source.next() for _ in range(TIMED_SLOTS)]
