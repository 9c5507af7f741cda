# SPDX-License-Identifier: GPL-3.0-or-later
"""A scenario's keys and their checks, and the drop that makes a network of them."""

import dataclasses
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import cellfree_python as native
from ..checks import refusal, unknown
from ..modulation import checked_modulation
from ..network import Network
from . import pilots
from .geometry import Area
from .propagation import Propagation, noise_dbm

FORMAT_VERSION = 1

_RANGES = {
    "side_m": (1e-2, 1e7),
    "ap_height_m": (1e-2, 1e7),
    "bandwidth_hz": (1, 1e13),
    "noise_figure_db": (0, 200),
    "gain_at_1m_db": (-300, 300),
    "path_loss_exponent": (0, 10),
    "shadowing_db": (0, 30),
    "shadowing_distance_m": (0, 1e7),
    "snr_db": (-200, native.max_snr_db),
    "estimate_error_db": (-300, native.max_error_db),
}
_CHOICES = {
    "ap_layout": ["grid", "random"],
    "pilot_rule": ["cells", "greedy", "random"],
}


@dataclass(frozen=True, kw_only=True)
class Scenario:
    """How to make networks. The defaults are the `paper` preset; docs/scenarios.md has the keys."""

    aps: int = 100
    antennas_per_ap: int = 1
    users: int = 40
    tau_c: int = 200
    tau_p: int | None = None
    """None means a quarter of the users, rounded up."""
    side_m: float = 1000.0
    ap_layout: str = "grid"
    ap_height_m: float = 10.0
    wrap_around: bool = True
    pilot_rule: str = "cells"
    power_mw: float | Sequence[float] = 100.0
    pilot_power_mw: float | Sequence[float] | None = None
    bandwidth_hz: float = 20e6
    noise_figure_db: float = 5.0
    gain_at_1m_db: float = -30.5
    path_loss_exponent: float = 3.67
    shadowing_db: float = 4.0
    shadowing_distance_m: float = 9.0
    snr_db: float | None = None
    """If set, every link has this SNR: i.i.d. Rayleigh fading, whatever the distances."""
    estimate_error_db: float | None = None
    """If set, runs and sweeps give receivers the true channel plus this error, not estimates."""
    modulation: str | Sequence[str] = "gaussian"
    blocks_per_slot: int = 1

    def __post_init__(self) -> None:
        for key in self.keys():
            object.__setattr__(self, key, checked_setting(key, getattr(self, key)))
        users = self.size.users
        if self.antennas_per_ap != 1:
            allowed = "1: only single-antenna APs are supported"
            raise refusal("antennas_per_ap", self.antennas_per_ap, allowed)
        for key in ("power_mw", "pilot_power_mw", "modulation"):
            values = getattr(self, key)
            if isinstance(values, tuple) and len(values) != users:
                raise ValueError(f"{key} has {len(values)} values: must be one, or users = {users}")

    @classmethod
    def keys(cls) -> list[str]:
        return [field.name for field in dataclasses.fields(cls)]

    @property
    def size(self) -> native.Dimensions:
        tau_p = pilots.users_per_cell(self.users) if self.tau_p is None else self.tau_p
        if self.tau_p is None and 2 <= self.tau_c <= tau_p <= native.max_users // pilots.CELLS:
            raise ValueError(
                f"users = {self.users} gives tau_p = {tau_p}, which must be less than "
                f"tau_c = {self.tau_c}: set tau_p, or raise tau_c"
            )
        return native.Dimensions(
            self.aps, self.antennas_per_ap, self.users, self.tau_c, tau_p, self.blocks_per_slot
        )

    def notes(self) -> list[str]:
        """What is allowed, but probably not meant."""
        used = pilots.users_per_cell(self.users)
        if self.pilot_rule == "cells" and used < min(self.size.tau_p, self.users):
            return [f"pilot_rule=cells uses only {used} of the pilots; greedy uses them all"]
        return []

    def replace(self, /, **changes: Any) -> "Scenario":
        checked = {key: checked_setting(key, value) for key, value in changes.items()}
        return dataclasses.replace(self, **checked)

    def to_dict(self) -> dict[str, Any]:
        """Every key and the format's version. Saved as YAML or JSON, it loads again."""
        settings = {key: getattr(self, key) for key in self.keys()}
        return {"version": FORMAT_VERSION} | {
            key: list(value) if isinstance(value, tuple) else value
            for key, value in settings.items()
        }

    def drop(self, seed: int = 0) -> Network:
        """Place the APs and users, draw the shadowing and assign the pilots."""
        # Separate streams, so that a change to one step leaves the others' draws alone.
        seeds = np.random.SeedSequence(native.natural_number("seed", seed)).spawn(4)
        ap_rng, user_rng, shadowing_rng, pilot_rng = map(np.random.default_rng, seeds)
        tau_p = self.size.tau_p
        area = Area(self.side_m, self.wrap_around)
        propagation = Propagation(
            area,
            self.ap_height_m,
            self.gain_at_1m_db,
            self.path_loss_exponent,
            self.shadowing_db,
            self.shadowing_distance_m,
        )

        ap_xy = area.grid(self.aps) if self.ap_layout == "grid" else area.uniform(self.aps, ap_rng)
        if self.pilot_rule == "cells":
            user_xy, pilot_index = pilots.fill_cells(self.users, tau_p, propagation, user_rng)
        else:
            user_xy = area.uniform(self.users, user_rng)
        gain_db = propagation.gain_db(ap_xy, user_xy, shadowing_rng)
        gain_db -= noise_dbm(self.bandwidth_hz, self.noise_figure_db)
        if self.snr_db is not None:
            gain_db[:] = self.snr_db - 10 * np.log10(self.power_mw)
        if (snr_db := (gain_db + 10 * np.log10(self.power_mw)).max()) > native.max_snr_db + 1e-9:
            raise ValueError(
                f"a link has an SNR of {snr_db:.0f} dB, above the limit of {native.max_snr_db:g}: "
                "check power_mw, gain_at_1m_db, bandwidth_hz and ap_height_m"
            )
        if self.pilot_rule == "greedy":
            pilot_index = pilots.assign_greedily(gain_db, tau_p)
        elif self.pilot_rule == "random":
            pilot_index = pilots.assign_randomly(self.users, tau_p, pilot_rng)

        network = Network.from_gains(
            gain_db,
            pilot_index,
            self.tau_c,
            tau_p,
            self.power_mw,
            self.pilot_power_mw,
            self.modulation,
            estimate_error_db=self.estimate_error_db,
            blocks_per_slot=self.blocks_per_slot,
            ap_xyz_m=np.column_stack([ap_xy, np.full(self.aps, self.ap_height_m)]),
            user_xyz_m=np.column_stack([user_xy, np.zeros(self.users)]),
        )
        network.origin = self, int(seed)
        return network


def require_key(key: str) -> None:
    known = Scenario.keys()
    if key not in known:
        raise unknown("scenario key", key, known)


def checked_setting(key: str, value: Any) -> Any:
    """One key's value in its stored type. Sizes are checked together, in `Scenario.size`."""
    require_key(key)
    if value is None and key in ("tau_p", "pilot_power_mw", "snr_db", "estimate_error_db"):
        return None
    if key in _RANGES:
        return _real_in(key, value, *_RANGES[key])
    if key in _CHOICES:
        if not isinstance(value, str) or value not in _CHOICES[key]:
            raise refusal(key, value, f"one of {', '.join(_CHOICES[key])}")
        return value
    if key == "modulation":
        return checked_modulation(value)
    if key == "wrap_around":
        if not isinstance(value, bool | np.bool_):
            raise refusal(key, value, "true or false")
        return bool(value)
    if key.endswith("power_mw"):
        return _powers(key, value.tolist() if isinstance(value, np.ndarray) else value)
    return native.whole_number(key, value)


def _powers(key: str, value: Any) -> float | tuple[float, ...]:
    limits = native.min_power_mw, native.max_power_mw
    if isinstance(value, list | tuple):
        return tuple(_real_in(f"{key}[{k}]", power, *limits) for k, power in enumerate(value))
    return _real_in(key, value, *limits, ", or one per user in [brackets]")


def _real_in(key: str, value: Any, low: float, high: float, or_else: str = "") -> float:
    try:
        number = native.real_number(key, value)
    except ValueError:
        number = math.nan
    if not low <= number <= high:
        raise refusal(key, value, f"a number from {low:g} to {high:g}{or_else}")
    return number
