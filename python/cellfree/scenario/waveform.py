# SPDX-License-Identifier: GPL-3.0-or-later
"""A scenario's keys for OFDM, multipath, coding and imperfect radios."""

from typing import Any

import numpy as np

from ..model import radios
from ..model.coding import CODING_KEYS
from ..model.network import Network
from .keys import NEED_OFDM
from .settings import Settings, blocks_per_slot, profile_of

_BITS = ("converter_bits", "fronthaul_bits")
_DRAWN_SHARES = {
    "user_oscillator_ppm": (-1, 1),
    "ap_oscillator_ppm": (-1, 1),
    "ap_start_s": (0, 1),
    "ap_gain_db": (-0.5, 0.5),
}


def equip(network: Network, scenario: Settings, seed: int) -> Network:
    """The network with the scenario's waveform, coding and radios."""
    ofdm, spread_s = scenario.ofdm, scenario.delay_spread_s
    if ofdm and (profile := profile_of(scenario)):
        network = network.with_ofdm(ofdm, profile.powers, spread_s * profile.delays)
    elif ofdm:
        network = network.with_ofdm(ofdm, ofdm.exponential_profile(spread_s) if spread_s else None)
    if scenario.beacon:
        network = network.with_beacon(scenario.carrier_hz, **_free_radios(scenario, seed))
    if scenario.is_coded:
        keys = {key: getattr(scenario, key) for key in CODING_KEYS}
        network = network.with_coding(blocks_per_slot(scenario), **keys)
    if bits := {key: getattr(scenario, key) for key in _BITS if getattr(scenario, key)}:
        network = network.replace(**bits)
    values: dict[str, Any] = {key: getattr(scenario, key) for key in radios.KEYS}
    for index, (side, count) in enumerate([("user", network.users), ("ap", network.aps)]):
        if values[key := f"{side}_phase_offset_deg"] == "random":
            rng = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(6, index)))
            values[key] = rng.uniform(-180, 180, count)
    if all(v is None for v in values.values()) and scenario.frame_s == network.frame_s:
        return network  # A copy of a large one takes time.
    return network.with_impairments(scenario.block_duration_s, **values)


def _free_radios(scenario: Settings, seed: int) -> dict[str, Any]:
    """A value for each radio, where the scenario may give one number to draw them from."""
    drawn = {}
    for index, key in enumerate(radios.FREE_RUNNING_KEYS):
        drawn[key] = value = getattr(scenario, key)
        if isinstance(value, float) and key in _DRAWN_SHARES:
            rng = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(7, index)))
            count = scenario.users if key.startswith("user") else scenario.aps
            drawn[key] = value * rng.uniform(*_DRAWN_SHARES[key], count)
    return drawn


def check(scenario: Settings) -> None:
    """Raises what `equip` would, without making a drop."""
    for key in () if scenario.ofdm else NEED_OFDM:
        if np.any(getattr(scenario, key) or 0):
            raise ValueError(f"{key} needs waveform = ofdm, since symbols have no delays")
    if scenario.beacon and not scenario.ofdm:
        raise ValueError("beacon needs waveform = ofdm")
    if scenario.estimate_error_db is not None and not scenario.known_gains:
        raise ValueError("estimate_error_db needs known_gains, since it replaces the estimator")
    if scenario.ofdm and scenario.estimate_error_db is not None:
        raise ValueError("estimate_error_db needs waveform = symbols, for the true channel state")
    if scenario.activity < 1 and (scenario.is_coded or scenario.beacon):
        raise ValueError(
            "activity does not work with coding or a beacon, where each user has a grant in "
            "every slot"
        )
    is_impaired = any(getattr(scenario, key) is not None for key in radios.KEYS)
    if scenario.ofdm or scenario.is_coded or is_impaired:
        size = scenario.size
        pilots = np.ones((size.tau_p, size.users))
        equip(
            Network.from_pilots(pilots, size.aps, scenario.antennas_per_ap, scenario.tau_c),
            scenario,
            0,
        )


def notes(scenario: Settings) -> list[str]:
    found: list[str] = []
    if scenario.direction == "downlink":  # It has no predicted SINR.
        return found
    if ofdm := scenario.ofdm:
        overhead = "beacon, sync fields" if scenario.beacon else "preamble"
        useful_s = scenario.tau_c / ofdm.subcarriers_per_block / ofdm.subcarrier_spacing_hz
        found.append(
            f"SE counts OFDM symbols without prefix, {overhead} and guards; with those it is "
            f"{useful_s / scenario.frame_s:.2f} of that"
        )
    harmless = ("user_phase_offset_deg", "ap_phase_offset_deg", "ap_outage")
    values = {key: getattr(scenario, key) for key in radios.KEYS if key not in harmless}
    if (
        scenario.beacon
        or scenario.delay_spread_s
        or scenario.own_data.tap_delays is not None
        or any(
            value is not None and ("clipping" in key or np.any(value))
            for key, value in values.items()
        )
    ):
        found.append(
            "the predicted SINR leaves out impairments and multipath; judge by the measured"
        )
    if any(getattr(scenario, key) for key in _BITS):
        found.append(
            "the predicted SINR takes quantisation for white noise of its mean power; judge by the "
            "measured"
        )
    return found
