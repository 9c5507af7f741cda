# SPDX-License-Identifier: GPL-3.0-or-later
"""The state of a link between real radios, and why it does not decode.

A status has a dict for each AP, as a front end gives it, and one for each user.
"""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from .. import cellfree_python as native
from ..model.network import Network

Entry = dict[str, Any]
FAILING_BLER = 0.5
# A user may be this many subcarrier spacings from the users' mean frequency.
USER_OFFSET_SUBCARRIERS = 0.005
NO_SLOTS = (
    "no AP finds the users' slots: check that the beacon is on and the users have locked to it, "
    "and that all radios have the same scenario, frequency and sample rate"
)


def ap_entries(message: Mapping[str, Any]) -> list[Entry]:
    """From a front end's message, with None for each figure that there is not."""
    return [
        {key: _listed(value) if np.ndim(value) else value for key, value in ap.items()}
        for ap in message["aps"]
    ]


def user_entries(network: Network, figures: Mapping[str, Any] | None) -> list[Entry]:
    """From a goodput meter's figures, if there are any yet."""
    slot_s = network.frame_s * network.blocks_per_slot / network.frame_blocks
    symbols_per_s = network.blocks_per_slot * network.tau_c / slot_s
    columns = [
        _listed((figures or {}).get(key, [None] * network.users))
        for key in ("user_evm", "user_bler", "user_goodput")
    ]
    return [
        {
            "user": user,
            "decoded_sinr_db": evm and -20 * math.log10(evm),
            "evm": evm,
            "bler": bler,
            "goodput_bit_s": goodput and goodput * symbols_per_s,
        }
        for user, (evm, bler, goodput) in enumerate(zip(*columns, strict=True))
    ]


def problems(network: Network, aps: Sequence[Entry], users: Sequence[Entry]) -> list[str]:
    """A sentence for each thing that is wrong. `aps` is empty if their front ends are remote."""
    locked = [ap for ap in aps if ap["is_locked"]]
    by_fault = defaultdict(list)
    for ap in aps:
        if fault := _ap_fault(network, ap, others_hear=bool(locked)):
            by_fault[fault].append(str(ap["ap"]))
    found = [f"AP{'s' * (len(at) > 1)} {', '.join(at)}: {fault}" for fault, at in by_fault.items()]
    if aps and not locked:
        return found + [NO_SLOTS] * (sum(map(len, by_fault.values())) < len(aps))
    faults = ((user["user"], _user_fault(network, locked, user)) for user in users)
    return found + [f"user {user}: {fault}" for user, fault in faults if fault]


def user_offset_hz(aps: Sequence[Entry], user: int) -> float | None:
    """From the users' mean frequency, as the APs that hear it find."""
    known = [hz for ap in aps if (hz := ap["user_offset_hz"][user]) is not None]
    return float(np.median(known)) if known else None


def _ap_fault(network: Network, ap: Entry, others_hear: bool) -> str | None:
    assert network.ofdm
    rate_hz, tagged_hz = network.ofdm.sample_rate_hz, ap["tagged_rate_hz"]
    if ap["is_locked"]:
        return None
    if ap["is_stalled"] or not ap["samples"]:
        return "no samples are coming"
    if ap["level_db"] is None:
        return "the samples are all zero"
    if ap["out_of_range_hz"] is not None:
        range_hz = native.max_offset_subcarriers * network.ofdm.subcarrier_spacing_hz
        return (
            f"the users are {ap['out_of_range_hz'] / 1e3:+.0f} kHz off, which is out of the range "
            f"of {range_hz / 1e3:.0f} kHz; check the frequency, or correct the oscillator"
        )
    if ap["broken_slots"] > ap["slots"]:
        return (
            "slots are found, but their ends do not match their beginnings; the users' "
            "frequencies are out of range of each other, or samples get lost all the time"
        )
    if tagged_hz and not math.isclose(tagged_hz, rate_hz, rel_tol=1e-4):
        return f"no slots are found; rx_rate is {tagged_hz:.0f} Hz, and must become {rate_hz:.0f}"
    return "no slots are found; check the antenna, gain and frequency" if others_hear else None


def _user_fault(network: Network, locked: Sequence[Entry], user: Entry) -> str | None:
    offset_hz = user_offset_hz(locked, user["user"])
    range_hz = USER_OFFSET_SUBCARRIERS * network.ofdm.subcarrier_spacing_hz if network.ofdm else 0
    if offset_hz is not None and abs(offset_hz) > range_hz:
        return (
            f"it is {offset_hz:+.0f} Hz off the users' mean, which is out of the range of "
            f"{range_hz:.0f} Hz; users must follow the beacon or share a clock"
        )
    if (user["bler"] or 0) < FAILING_BLER:
        return None
    if offset_hz is None and any(ap["snr_db"] is not None for ap in locked):
        return (
            "no AP hears it; check that it has locked to the beacon, and check its latency, gain "
            "and frequency"
        )
    return (
        f"{user['bler']:.0%} of its slots fail their CRC; its SINR is too low for its MCS, its "
        "frequency is out of range of the other users', or it is silent or has another scenario"
    )


def _listed(values: Any) -> list[float | None]:
    return [None if value is None or math.isnan(value) else float(value) for value in values]
