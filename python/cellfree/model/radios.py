# SPDX-License-Identifier: GPL-3.0-or-later
"""Imperfect radios: their values by name."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import cellfree_python as native
from .checks import checked_array, unknown

KINDS = native.impairment_keys
"""Each kind's value for a perfect radio, its least and its greatest."""
SIDES = ("user", "ap")
KEYS = {f"{side}_{kind}": (side, kind) for side in SIDES for kind in KINDS}
TURNING_KEYS = tuple(key for key in KEYS if "frequency" in key or "phase" in key)
"""The faults that turn the two directions against each other."""
FREE_RUNNING_KEYS = (
    "user_oscillator_ppm",
    "ap_oscillator_ppm",
    "ap_start_s",
    "ap_gain_db",
    "ap_dc_db",
)
"""The faults of radios that share no clock, which are fields of a network."""
_PERFECT = np.array([none for none, _, _ in KINDS.values()])


def as_table(values: NDArray[np.float64] | None, radios: int) -> NDArray[np.float64]:
    """[radio, kind], also where all radios are perfect and a network holds none."""
    return np.tile(_PERFECT, (radios, 1)) if values is None else values.copy()


def changed(
    values: NDArray[np.float64] | None, side: str, radios: int, changes: Mapping[str, Any]
) -> NDArray[np.float64] | None:
    """The table with these kinds replaced; None if all radios are then perfect."""
    table = as_table(values, radios)
    for kind, given in changes.items():
        if kind not in KINDS:
            raise unknown("impairment", kind, KINDS)
        key, column = f"{side}_{kind}", list(KINDS).index(kind)
        numbers = checked_array(key, KINDS[kind][0] if given is None else given, np.float64, None)
        if numbers.ndim:
            numbers = checked_array(key, numbers, np.float64, [(side, radios)])
        elif "offset" in kind:  # An offset that all share would be the easy case.
            numbers = numbers * (-1) ** np.arange(radios)
        table[:, column] = numbers
    return None if (table == _PERFECT).all() else table


def by_key(values: NDArray[np.float64] | None, side: str, radios: int) -> dict[str, Any]:
    columns = zip(KINDS, as_table(values, radios).T, _PERFECT, strict=True)
    return {f"{side}_{kind}": column for kind, column, none in columns if (column != none).any()}
