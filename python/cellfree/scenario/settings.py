# SPDX-License-Identifier: GPL-3.0-or-later
"""A scenario's keys together with what follows from them: all that a drop is made from."""

import functools

from .. import cellfree_python as native
from ..link.receivers import ReceiverSpec
from ..model import radios
from ..model.coding import CODING_KEYS, SLOT_BLOCKS, Coding
from ..model.ofdm import BEACON_BLOCKS, RESOURCE_BLOCKS, SUBCARRIERS_PER_BLOCK, Ofdm
from ..model.plugins import Plugin
from . import pilots
from .keys import OFDM_KEYS, Keys
from .own_data import OwnData
from .profiles import PROFILES, Profile


class Settings(Keys):
    @property
    def own_data(self) -> OwnData:
        own: OwnData = vars(self)["_own_data"]
        return own

    @property
    def size(self) -> native.Dimensions:
        usual = self.users if self.beacon else pilots.users_per_cell(self.users)
        tau_p = usual if self.tau_p is None else self.tau_p
        most_users = native.max_sparse_users if self.links_per_user else native.max_users
        if self.tau_p is None and 2 <= self.tau_c <= tau_p <= most_users // pilots.CELLS:
            raise ValueError(
                f"users = {self.users} gives tau_p = {tau_p}, which must be less than "
                f"tau_c = {self.tau_c}: set tau_p, or raise tau_c"
            )
        size = native.Dimensions(
            self.aps,
            self.antennas_per_ap,
            self.users,
            self.tau_c,
            tau_p,
            blocks_per_slot(self),
            self.links_per_user,
        )
        return size if self.direction == "uplink" else _shared(self, size)

    @functools.cached_property
    def ofdm(self) -> Ofdm | None:
        return ofdm_format(self)

    @functools.cached_property
    def frame_s(self) -> float:
        """How long a channel holds: for a coherence block, or with OFDM for a slot."""
        if self.ofdm is None:
            return self.block_duration_s
        return native.slot_samples(self.ofdm, self.size, self.beacon) / self.ofdm.sample_rate_hz

    @property
    def is_coded(self) -> bool:
        return self.coding == "ldpc"

    @property
    def update_frames(self) -> int:
        """`update_blocks`, which counts slots with OFDM. A coded slot has one network."""
        step = blocks_per_slot(self) if self.is_coded and not self.ofdm else 1
        return -(-self.update_blocks // step) * step

    @property
    def pilot_rule_in_use(self) -> str:
        """Cells need to know where the users are."""
        unplaced = (self.gains or self.channels) and not self.user_sites
        return "greedy" if unplaced and self.pilot_rule == "cells" else self.pilot_rule


def keeps_mean_gain(scenario: Keys) -> bool:
    """Whether the CPU can tell the users their mean gain. It goes by which keys are set, so that
    a sweep from 0 on keeps the same pilots."""
    chains = [f"{side}_mismatch_{unit}" for side in radios.SIDES for unit in ("db", "deg")]
    keys = ["speed_m_s", *radios.KEYS, *chains]
    return not scenario.calibration and all(getattr(scenario, key) is None for key in keys)


def _shared(scenario: Keys, size: native.Dimensions) -> native.Dimensions:
    room, pilots = size.tau_u, scenario.downlink_pilots
    if pilots is None:
        pilots = 0 if keeps_mean_gain(scenario) else max(size.tau_p, 2)
    if scenario.direction == "downlink":
        return size.shared(pilots, room - pilots)
    tau_u, tau_d = scenario.tau_u, scenario.tau_d
    if tau_u is None:
        tau_u = room - pilots - ((room - pilots) // 2 if tau_d is None else tau_d)
    if tau_d is None:
        tau_d = room - pilots - tau_u
    if min(tau_u, tau_d) < 1 or tau_u + pilots + tau_d != room:
        raise ValueError(
            f"tau_p = {size.tau_p}, tau_u = {tau_u}, downlink_pilots = {pilots} and "
            f"tau_d = {tau_d}: must add up to tau_c = {scenario.tau_c}, with data both ways"
        )
    return size.shared(pilots, tau_d)


def plugins_of(scenario: Settings) -> dict[str, Plugin]:
    """The user's functions for the keys "scheme" and "path_loss", where it has them."""
    return dict(vars(scenario).get("_plugins", {}))


def power_spec(scenario: Settings) -> ReceiverSpec | None:
    """The receiver for which it sets the powers, if it does."""
    spec: ReceiverSpec | None = vars(scenario).get("_power_spec")
    return spec


def profile_of(scenario: Keys) -> Profile | None:
    return PROFILES.get(scenario.multipath) if scenario.delay_spread_s else None


def rician_k_db(scenario: Keys) -> float | str | None:
    """The key's value, or else that of a multipath profile with a line of sight."""
    profile = profile_of(scenario)
    return profile.rician_k_db if profile and scenario.rician_k_db is None else scenario.rician_k_db


def coding_of(scenario: Settings) -> Coding | None:
    """The `coding` of its drops."""
    if not scenario.is_coded:
        return None
    return Coding(**{key: getattr(scenario, key) for key in CODING_KEYS})


def blocks_per_slot(scenario: Keys) -> int:
    on_symbols = SLOT_BLOCKS if scenario.coding == "ldpc" else 1
    with_ofdm = BEACON_BLOCKS if scenario.beacon else RESOURCE_BLOCKS
    usual = with_ofdm if scenario.waveform == "ofdm" else on_symbols
    return usual if scenario.blocks_per_slot is None else scenario.blocks_per_slot


def ofdm_format(scenario: Keys) -> Ofdm | None:
    if scenario.waveform != "ofdm":
        return None
    keys = {key: getattr(scenario, key) for key in OFDM_KEYS}
    if scenario.subcarriers_per_block is None:
        widths = range(1 if scenario.beacon else SUBCARRIERS_PER_BLOCK, 0, -1)
        keys["subcarriers_per_block"] = next(w for w in widths if scenario.tau_c % w == 0)
    make = Ofdm.for_beacon if scenario.beacon else Ofdm.resource_blocks
    return make(blocks_per_slot(scenario), **keys)
