# SPDX-License-Identifier: GPL-3.0-or-later
"""A scenario: its keys, and the checks between them."""

import dataclasses
import functools
from collections.abc import Collection, Sequence
from dataclasses import InitVar, dataclass
from typing import Any

import numpy as np

from .. import cellfree_python as native
from ..link.power import linear_receiver
from ..model.checks import refusal, unknown
from ..model.network import Network
from ..model.ofdm import SPACING_HZ, Ofdm
from . import dropping, pilots, waveform
from .keys import PER_USER, checked_value
from .own_data import OwnData

FORMAT_VERSION = 1
PerRadio = float | Sequence[float] | None
# What cannot go with a key that gives the links from a file.
_CLASHES = {
    "gains": ("channels", "snr_db"),
    "channels": ("snr_db", "rician_k_db", "speed_m_s"),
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
    user_height_m: float = 0.0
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
    blocks_per_slot: int | None = None
    """None means 1, or 24 with OFDM."""

    angular_spread_deg: float | None = 15.0
    """Of the local scattering around each link; None makes an AP's antennas uncorrelated."""
    rician_k_db: float | str | None = None
    los_phase: str = "fixed"
    speed_m_s: float | Sequence[float] | None = None
    """None makes each block fade on its own."""
    carrier_hz: float = 2e9
    block_duration_s: float = 1e-3
    update_blocks: int = 100

    power_control: str = "full"
    power_exponent: float = -0.5
    power_receiver: str = "mmse"

    waveform: str = "symbols"
    subcarriers_per_block: int | None = None
    subcarrier_spacing_hz: float = SPACING_HZ
    fft_size: int | None = None
    prefix_samples: int | None = None
    guard_samples: int | None = None
    delay_spread_s: float = 0.0
    user_frequency_offset_hz: PerRadio = None
    user_phase_offset_deg: PerRadio | str = None
    user_timing_offset_s: PerRadio = None
    user_phase_noise_hz: PerRadio = None
    user_clipping_db: PerRadio = None
    user_outage: PerRadio = None
    ap_frequency_offset_hz: PerRadio = None
    ap_phase_offset_deg: PerRadio | str = None
    ap_timing_offset_s: PerRadio = None
    ap_phase_noise_hz: PerRadio = None
    ap_clipping_db: PerRadio = None
    ap_outage: PerRadio = None
    ap_sites: str | None = None
    user_sites: str | None = None
    gains: str | None = None
    channels: str | None = None
    file_axes: str | None = None
    file_unit: str | None = None

    stated: InitVar[Collection[str]] = ()
    """The keys that the user has set, which a file may not contradict."""

    def __post_init__(self, stated: Collection[str]) -> None:
        for key in self.keys():
            object.__setattr__(self, key, checked_value(key, getattr(self, key)))
        self._follow_files(stated)
        users = self.size.users
        for key in (*PER_USER, "modulation"):
            values = getattr(self, key)
            if isinstance(values, tuple) and len(values) != users:
                raise ValueError(f"{key} has {len(values)} values: must be one, or users = {users}")
        waveform.check(self)
        fastest = native.max_doppler_cycles / self.tau_c / dropping.doppler_per_speed(self)
        if np.max(self.speed_m_s or 0) > fastest:
            raise refusal(
                "speed_m_s",
                self.speed_m_s,
                f"at most {fastest:.4g} at this carrier_hz and block_duration_s, which is "
                f"{native.max_doppler_cycles:g} Doppler cycles per coherence block",
            )
        if self.power_control in ("max-min", "sum-se"):
            linear_receiver(self.power_receiver, self)

    def _follow_files(self, stated: Collection[str]) -> None:
        for key, others in _CLASHES.items():
            for other in others if getattr(self, key) else ():
                if getattr(self, other) is not None:
                    raise ValueError(f"{key} and {other} both say what the links are: give one")
        if self.gains and self.rician_k_db is not None and not (self.ap_sites and self.user_sites):
            raise ValueError("rician_k_db with gains needs ap_sites and user_sites, for its angles")
        own = OwnData(self, stated)
        object.__setattr__(self, "_own_data", own)
        for key, (value, source) in own.fixed.items():
            if key in stated and getattr(self, key) != value:
                raise refusal(key, getattr(self, key), f"{value} or left out, because of {source}")
            object.__setattr__(self, key, value)

    @property
    def own_data(self) -> OwnData:
        own: OwnData = vars(self)["_own_data"]
        return own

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
            self.aps,
            self.antennas_per_ap,
            self.users,
            self.tau_c,
            tau_p,
            waveform.blocks_per_slot(self),
        )

    @functools.cached_property
    def ofdm(self) -> Ofdm | None:
        return waveform.ofdm_format(self)

    @functools.cached_property
    def frame_s(self) -> float:
        """How long a channel holds: for a coherence block, or with OFDM for a slot."""
        if self.ofdm is None:
            return self.block_duration_s
        return native.slot_samples(self.ofdm, self.size) / self.ofdm.sample_rate_hz

    def notes(self) -> list[str]:
        """What is allowed, but probably not meant."""
        notes = [*self.own_data.notes, *waveform.notes(self)]
        used = pilots.users_per_cell(self.users)
        if self.pilot_rule == "cells" and self.pilot_rule_in_use != "cells":
            notes.append("pilot_rule=cells needs user_sites here, so the pilots are greedy")
        elif self.pilot_rule == "cells" and used < min(self.size.tau_p, self.users):
            notes.append(f"pilot_rule=cells uses only {used} of the pilots; greedy uses them all")
        if np.any(self.speed_m_s or 0):
            notes.append("the predicted SINR leaves out the channel's change within a block")
            if self.power_control in ("max-min", "sum-se") and not self.gains:
                notes.append("power control runs again at every update; see update_blocks")
        return notes + [f"{key} has no effect {why}" for key, why in self._idle_keys()]

    def _idle_keys(self) -> list[tuple[str, str]]:
        """Those that differ from their defaults, but that other keys leave unused."""
        from_file = bool(self.gains or self.channels)
        idle = {
            "power_exponent": self.power_control != "fractional"
            and "unless power_control is fractional",
            "power_receiver": self.power_control not in ("max-min", "sum-se")
            and "unless power_control is max-min or sum-se",
            "angular_spread_deg": self.antennas_per_ap == 1 and "with one antenna per AP",
            "block_duration_s": self.waveform == "ofdm" and "with OFDM, whose symbols set the time",
            **dict.fromkeys(
                waveform.OFDM_KEYS, self.waveform != "ofdm" and "unless waveform is ofdm"
            ),
            "los_phase": self.rician_k_db is None and "without rician_k_db",
            **dict.fromkeys(
                ["file_axes", "file_unit"], not from_file and "without gains or channels"
            ),
            **dict.fromkeys(
                ["shadowing_db", "path_loss_exponent", "gain_at_1m_db"],
                from_file and "on links from a file",
            ),
        }
        return [
            (k, why) for k, why in idle.items() if why and getattr(self, k) != getattr(Scenario, k)
        ]

    @property
    def pilot_rule_in_use(self) -> str:
        """Cells need to know where the users are."""
        unplaced = (self.gains or self.channels) and not self.user_sites
        return "greedy" if unplaced and self.pilot_rule == "cells" else self.pilot_rule

    def replace(self, /, **changes: Any) -> "Scenario":
        checked = {key: checked_setting(key, value) for key, value in changes.items()}
        # The counts have settled which axis of a file is which, and still do.
        same_links = (self.gains or self.channels) and not {"gains", "channels"} & {*changes}
        stated = {*changes, "aps", "users"} if same_links else {*changes}
        if "antennas_per_ap" in changes and self.channels:
            stated -= {"aps"} - {*changes}
        return dataclasses.replace(self, **checked, stated=stated)

    def to_dict(self) -> dict[str, Any]:
        """Every key and the format's version. Saved as YAML or JSON, it loads again."""
        settings = {key: getattr(self, key) for key in self.keys()}
        return {"version": FORMAT_VERSION} | {
            key: list(value) if isinstance(value, tuple) else value
            for key, value in settings.items()
        }

    def drop(self, seed: int = 0) -> Network:
        """Place the APs and users, draw the shadowing and assign the pilots."""
        seed = native.natural_number("seed", seed)
        network = dropping.drop(self, seed)
        network.origin = self, seed
        return network


def require_key(key: str) -> None:
    known = Scenario.keys()
    if key not in known:
        raise unknown("scenario key", key, known)


def checked_setting(key: str, value: Any) -> Any:
    require_key(key)
    return checked_value(key, value)
