# SPDX-License-Identifier: GPL-3.0-or-later
"""What each key of a scenario may hold."""

import math
import os
import re
from pathlib import Path
from typing import Any

import numpy as np

from .. import cellfree_python as native
from ..link.power import RULES
from ..model import radios
from ..model.checks import count_in, refusal
from ..model.modulation import checked_modulation

FILE_KEYS = ("ap_sites", "user_sites", "gains", "channels")
PER_USER = {
    "power_mw": (native.min_power_mw, native.max_power_mw),
    "pilot_power_mw": (native.min_power_mw, native.max_power_mw),
    "speed_m_s": (0, 1e4),
}
_OPTIONAL = {
    *FILE_KEYS,
    *("tau_p", "pilot_power_mw", "snr_db", "estimate_error_db", "angular_spread_deg"),
    *("rician_k_db", "speed_m_s", "file_axes", "file_unit"),
    *("blocks_per_slot", "subcarriers_per_block", "fft_size", "prefix_samples", "guard_samples"),
    *radios.KEYS,
}
_RANGES = {
    "side_m": (1e-2, 1e7),
    "ap_height_m": (1e-2, 1e7),
    "user_height_m": (-1e7, 1e7),
    "angular_spread_deg": (0, 90),
    "carrier_hz": (1e3, 1e13),
    "block_duration_s": (1e-9, 1e3),
    "power_exponent": (-1, 1),
    "subcarrier_spacing_hz": (1e-3, 1e12),
    "delay_spread_s": (0, 1e3),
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
    "waveform": ["symbols", "ofdm"],
    "los_phase": ["fixed", "random"],
    "power_control": list(RULES),
    "file_unit": ["db_over_noise", "db", "linear_over_noise", "linear"],
}


def checked_value(key: str, value: Any) -> Any:
    """One key's value in its stored type. Sizes are checked together, in `Scenario.size`."""
    if value is None and key in _OPTIONAL:
        return None
    if key in _RANGES:
        return _real_in(key, value, *_RANGES[key])
    if key in _CHOICES:
        word = value.lower() if isinstance(value, str) else None
        if word not in _CHOICES[key]:
            raise refusal(key, value, f"one of {', '.join(_CHOICES[key])}")
        return word
    if key in PER_USER:
        return _one_or_each(key, value, "user", *PER_USER[key])
    if key in radios.KEYS:
        side, kind = radios.KEYS[key]
        if kind == "phase_offset_deg" and isinstance(value, str) and value.lower() == "random":
            return "random"
        return _one_or_each(key, value, side.replace("ap", "AP"), *radios.KINDS[kind][1:])
    if key in FILE_KEYS:
        return file_path(key, value, Path())
    if key == "modulation":
        return checked_modulation(value)
    if key == "wrap_around":
        if not isinstance(value, bool | np.bool_):
            raise refusal(key, value, "true or false")
        return bool(value)
    if key == "rician_k_db":
        by_distance = isinstance(value, str) and value == "distance"
        return value if by_distance else _real_in(key, value, -100, 100, ", or distance")
    if key == "file_axes":
        return _axes(value)
    if key == "power_receiver":
        if not isinstance(value, str):
            raise refusal(key, value, "a receiver, such as mmse")
        return value
    if key == "update_blocks":
        return count_in(key, value, 1, 10**12)
    return native.whole_number(key, value)


def file_path(key: str, value: Any, folder: Path) -> str:
    """Absolute, so that it names the same file wherever the scenario goes."""
    if not isinstance(value, str | os.PathLike) or not os.fspath(value) or "\0" in str(value):
        raise refusal(key, value, "the path of a file")
    return str((folder / os.path.expanduser(value)).absolute())


def _axes(value: Any) -> str:
    listed = ",".join(map(str, value)) if isinstance(value, list | tuple) else str(value)
    axes = [word.removesuffix("s") for word in re.findall(r"\w+", listed.lower())]
    if not axes or not {*axes} <= {"ap", "user", "block", "antenna"}:
        raise refusal("file_axes", value, "an order such as user,ap or antenna,user,block")
    return ",".join(axes)


def _one_or_each(
    key: str, value: Any, owner: str, low: float, high: float
) -> float | tuple[float, ...]:
    value = value.tolist() if isinstance(value, np.ndarray) else value
    if isinstance(value, list | tuple):
        return tuple(_real_in(f"{key}[{k}]", one, low, high) for k, one in enumerate(value))
    return _real_in(
        key,
        value,
        low,
        high,
        f", or one per {owner} in [brackets]" + ", or none" * (key in _OPTIONAL),
    )


def _real_in(key: str, value: Any, low: float, high: float, or_else: str = "") -> float:
    try:
        number = native.real_number(key, value)
    except ValueError:
        number = math.nan
    if not low <= number <= high:
        raise refusal(key, value, f"a number from {low:g} to {high:g}{or_else}")
    return number
