# SPDX-License-Identifier: GPL-3.0-or-later
"""A scenario's keys for the downlink, its radios' chains and their calibration."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from ..link.downlink import power_rules
from ..link.downlink.air import WRONG_MEAN_NOTE
from ..model.network import Network
from .geometry import Floats
from .keys import KEYS, NEED_UPLINK
from .settings import Settings, keeps_mean_gain

# Between the antennas of one AP, which the law of path loss does not reach.
OWN_ANTENNAS_M = 1.0
CHAINS = 11


def check(scenario: Settings) -> None:
    for key in NEED_UPLINK if scenario.direction != "uplink" else ():
        if (value := getattr(scenario, key)) != KEYS[key].default:
            raise ValueError(
                f"{key} = {value!r} does not work with direction = {scenario.direction}"
            )
    if isinstance(limits := scenario.ap_power_mw, tuple) and len(limits) != scenario.aps:
        raise ValueError(
            f"ap_power_mw has {len(limits)} values: must be one, or aps = {scenario.aps}"
        )
    has_no_places = scenario.snr_db is not None or (
        (scenario.gains or scenario.channels) and not scenario.ap_sites
    )
    if scenario.calibration and scenario.calibration_snr_db is None and has_no_places:
        raise ValueError(
            "calibration needs calibration_snr_db here, since the APs have no distances"
        )


def equip(
    network: Network,
    scenario: Settings,
    seed: int,
    ap_distances_m: Callable[[], Floats],
    noise_dbm: float,
) -> Network:
    """The network with the scenario's downlink. An uplink keeps its keys for `Network.downlink`."""
    if scenario.links_per_user:
        return network
    fields = {key: getattr(scenario, key) for key in power_rules.KEYS}
    if scenario.direction == "uplink":
        fields = {key: value for key, value in fields.items() if value != KEYS[key].default}
    shapes = {"ap": (network.aps, network.antennas_per_ap), "user": (network.users,)}
    for index, (side, shape) in enumerate(shapes.items()):
        spreads = [getattr(scenario, f"{side}_mismatch_{unit}") for unit in ("db", "deg")]
        if spreads != [None, None]:
            rng = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(CHAINS, index)))
            db, degrees = ((spread or 0) * rng.uniform(-1, 1, shape) for spread in spreads)
            fields[f"{side}_mismatch"] = 10 ** (db / 20) * np.exp(1j * np.radians(degrees))
    if scenario.calibration:
        snr_db: Any = scenario.calibration_snr_db
        fields["calibration_blocks"] = scenario.calibration_blocks
        fields["calibration_snr_db"] = (
            _snr_between_aps(scenario, ap_distances_m(), noise_dbm) if snr_db is None else snr_db
        )
    size = scenario.size
    fields |= {"downlink_pilots": size.downlink_pilots, "tau_d": size.tau_d} if size.tau_d else {}
    return network.replace(**fields) if fields else network


def _snr_between_aps(scenario: Settings, distances_m: Floats, noise_dbm: float) -> Floats:
    """Each antenna sends one symbol, at the lower limit of the two APs."""
    limit_mw = np.broadcast_to(scenario.ap_power_mw, scenario.aps)
    loss_db = 10 * scenario.path_loss_exponent * np.log10(np.maximum(distances_m, OWN_ANTENNAS_M))
    sent_dbm = 10 * np.log10(np.minimum.outer(limit_mw, limit_mw))
    return np.asarray(sent_dbm + scenario.gain_at_1m_db - loss_db - noise_dbm)


def notes(scenario: Settings) -> Iterator[str]:
    if scenario.direction == "uplink":
        return
    if not keeps_mean_gain(scenario) and scenario.downlink_pilots == 0:
        yield WRONG_MEAN_NOTE
    if scenario.ap_clipping_db is not None or scenario.user_clipping_db is not None:
        yield "hardening and genie leave out clipping; judge by the achieved SE"
    if scenario.calibration:
        share = scenario.aps * scenario.antennas_per_ap / scenario.calibration_blocks
        yield (
            "the SE leaves out the time for calibration, which at a symbol per antenna is "
            f"{100 * share / scenario.tau_c:.2g} % of all"
        )
    if np.any(scenario.speed_m_s or 0):
        yield "hardening and genie take the channel in the middle of the downlink's data"
    if scenario.channels:
        yield "the precoders plan for Rayleigh fading with the file's mean gains"
