# SPDX-License-Identifier: GPL-3.0-or-later
"""What a scenario allows but is probably not meant, and the defaults that decide its result."""

from collections.abc import Collection, Iterable, Iterator

import numpy as np

from ..link.power import OPTIMISING_RULES
from . import downlink, pilots, waveform
from .keys import KEYS
from .path_loss import LOG_DISTANCE
from .settings import Settings


def notes(scenario: Settings, chosen: Collection[str]) -> list[str]:
    """`chosen` has the keys that the user has set, as against defaults and a preset's values."""
    changed = [key for key in KEYS if key in chosen and getattr(scenario, key) != KEYS[key].default]
    found = [*scenario.own_data.notes, *waveform.notes(scenario), *downlink.notes(scenario)]
    found += _pilots(scenario, chosen)
    found += _motion(scenario)
    if scenario.activity < 1:
        found.append(
            "a user's SE counts its idle blocks as 0, and who is active changes only after "
            f"update_blocks = {scenario.update_blocks}"
        )
    found += _links(scenario, chosen, changed)
    return found + idle_notes(scenario, changed)


def idle_notes(scenario: Settings, keys: Iterable[str] = KEYS) -> list[str]:
    """On those of these keys that the scenario's other keys leave without effect."""
    idle = {key: KEYS[key].idle for key in keys}
    return [f"{key} has no effect {i.why}" for key, i in idle.items() if i and i.applies(scenario)]


def _pilots(scenario: Settings, chosen: Collection[str]) -> Iterator[str]:
    users, tau_p, rule = scenario.users, scenario.size.tau_p, scenario.pilot_rule_in_use
    used = min(tau_p, pilots.users_per_cell(users) if rule == "cells" else users)
    if rule != scenario.pilot_rule and 1 < tau_p < users:
        yield "pilot_rule=cells needs user_sites here, so the pilots are greedy"
    if used == users or scenario.estimate_error_db is not None or scenario.scheme != "none":
        return
    if used < tau_p:
        yield f"pilot_rule=cells uses only {used} of the pilots; greedy uses all tau_p = {tau_p}"

    sharing = f"{users} users share " + ("one pilot" if used == 1 else f"{used} pilots")
    keys = [f"tau_p={users}"] * (tau_p < users) + ["pilot_rule=greedy"] * (rule == "cells")
    remedy = f"{' with '.join(keys)} gives each its own"
    if users >= scenario.tau_c:
        remedy = "a larger tau_p leaves fewer on each"
    has_fixed_paths = scenario.rician_k_db is not None and scenario.los_phase == "fixed"
    is_default = scenario.tau_p is None or "tau_p" not in chosen
    if scenario.snr_db is not None and not has_fixed_paths:
        yield (
            f"{sharing}, and with the equal gains of snr_db no receiver can tell those on a pilot "
            f"apart; {remedy}, and estimate_error_db needs none"
        )
    elif is_default and (used == 1 or scenario.gains or scenario.channels or scenario.user_sites):
        yield f"{sharing} by default, which limits their SINR; {remedy}"


def _motion(scenario: Settings) -> Iterator[str]:
    if not np.any(scenario.speed_m_s or 0):
        return
    if scenario.direction != "downlink":
        yield "the predicted SINR leaves out the channel's change within a block"
    if scenario.gains:
        yield "speed_m_s sets only the fading, since the gains from a file stay as they are"
    elif scenario.power_control in OPTIMISING_RULES:
        yield "power control runs again at every update; see update_blocks"


def _links(scenario: Settings, chosen: Collection[str], changed: list[str]) -> Iterator[str]:
    placed = scenario.own_data.xyz_m
    is_modelled = not (scenario.gains or scenario.channels or scenario.snr_db is not None)
    has_one_slope = is_modelled and scenario.path_loss == LOG_DISTANCE
    if has_one_slope and "carrier_hz" in changed and "gain_at_1m_db" not in chosen:
        yield "carrier_hz does not change the gains; gain_at_1m_db is still that for 2 GHz"
    has_angles = is_modelled or (scenario.gains and len(placed) == 2)
    is_spread = scenario.antennas_per_ap > 1 and scenario.angular_spread_deg is not None
    if is_spread and not (has_angles or scenario.channels):
        cause = "without ap_sites and user_sites" if scenario.gains else "with snr_db"
        yield f"an AP's antennas are uncorrelated, since angular_spread_deg has no effect {cause}"
    if placed and scenario.snr_db is not None:
        yield "snr_db gives every link the same gain, wherever the sites are"
