# SPDX-License-Identifier: GPL-3.0-or-later
"""The checks that turn a user's arguments into a network's fields."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import cellfree_python as native
from .checks import checked_array, checked_truths, refusal
from .coding import Coding
from .modulation import Modulation, checked_modulation
from .ofdm import Ofdm

Axes = list[tuple[str, int]]
FIELDS = {field.name: field for field in native.network_fields()}
"""What a network is made from, as declared in network_fields.h."""


def modulation_names(modulation: Modulation, users: int) -> list[str]:
    names = checked_modulation(modulation)
    if not isinstance(names, str) and len(names) != users:
        raise ValueError(f"modulation has {len(names)} values: must be one, or users = {users}")
    return [names] if isinstance(names, str) else list(names)


def shaped(size: native.Dimensions, **given: Any) -> dict[str, Any]:
    """These fields, with each array checked against its declared type and axes."""
    for key, value in given.items():
        if value is not None and (field := FIELDS.get(key)) and field.dtype:
            axes = [(name, None if length < 0 else length) for name, length in field.shape(size)]
            values = checked_array(key, value, field.dtype, None)
            # One number may stand for all users, links or antennas, but not for a position.
            if values.ndim == 0 and {name for name, _ in axes} <= {"ap", "link", "user", "N"}:
                values = np.full([length for _, length in field.shape(size)], values)
            given[key] = checked_array(key, values, field.dtype, axes)
    return given


def field_value(key: str, value: Any, size: native.Dimensions) -> Any:
    """A user's value for a field, where `shaped` would let a mistake pass."""
    if key == "modulation":
        return modulation_names(value, size.users)
    if value is None:
        return None
    if key == "pilot_index":
        return pilot_numbers(value, size.users)
    if key == "link_aps":
        return link_numbers(value, FIELDS[key].shape(size))
    if key in ("clusters", "active"):
        return checked_truths(key, value, FIELDS[key].shape(size)).astype(np.int64)
    flags = dict.fromkeys(["random_los_phase", "hidden_gains", "has_beacon"], bool)
    if (kind := {"ofdm": Ofdm, "coding": Coding, **flags}.get(key)) and type(value) is not kind:
        raise refusal(
            key, value, "True or False" if kind is bool else f"a cellfree.{kind.__name__}"
        )
    return value


def powers(data: ArrayLike, pilot: ArrayLike | None) -> dict[str, Any]:
    if data is None:
        raise refusal("power_mw", data, "a number, or one per user")
    return {"power_mw": data, "pilot_power_mw": data if pilot is None else pilot}


def pilot_numbers(pilot_index: ArrayLike, users: int) -> NDArray[np.int64]:
    numbers = checked_array("pilot_index", pilot_index, np.float64, [("user", users)])
    whole = [native.whole_number(f"pilot_index[{k}]", n) for k, n in enumerate(numbers.tolist())]
    return np.array(whole, np.int64)


def link_numbers(link_aps: ArrayLike, axes: Axes) -> NDArray[np.int64]:
    numbers = checked_array("link_aps", link_aps, np.float64, axes)
    if not ((numbers == np.floor(numbers)) & (abs(numbers) < 2**31)).all():
        raise ValueError("link_aps must hold the numbers of APs")
    return numbers.astype(np.int64)


def count_antennas(
    stated: int | None, correlation: ArrayLike | None, los: ArrayLike | None, links: Axes
) -> int:
    if stated is not None:
        return native.whole_number("antennas_per_ap", stated)
    if correlation is not None:
        axes = [*links, ("N", None), ("N", None)]
        return int(checked_array("correlation", correlation, complex, axes).shape[2])
    if los is not None:
        return int(checked_array("los", los, complex, [*links, ("N", None)]).shape[2])
    return 1
