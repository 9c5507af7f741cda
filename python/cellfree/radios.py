# SPDX-License-Identifier: GPL-3.0-or-later
"""Imperfect radios: their values by name, and the block that applies them."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import cellfree_python as native
from .checks import checked_array, refusal, unknown

KINDS = native.impairment_keys
"""Each kind's value for a perfect radio, its least and its greatest."""
SIDES = ("user", "ap")
KEYS = {f"{side}_{kind}": (side, kind) for side in SIDES for kind in KINDS}
_PERFECT = np.array([none for none, _, _ in KINDS.values()])


def as_table(values: NDArray[np.float64] | None, radios: int) -> NDArray[np.float64]:
    """[radio, kind], from the flat form that C++ keeps."""
    return np.tile(_PERFECT, (radios, 1)) if values is None else values.reshape(radios, -1).copy()


def changed(
    values: NDArray[np.float64] | None, side: str, radios: int, changes: Mapping[str, Any]
) -> NDArray[np.float64] | None:
    """The flat form with these kinds replaced; None if all radios are then perfect."""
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
    return None if (table == _PERFECT).all() else table.ravel()


def by_key(values: NDArray[np.float64] | None, side: str, radios: int) -> dict[str, Any]:
    columns = zip(KINDS, as_table(values, radios).T, _PERFECT, strict=True)
    return {f"{side}_{kind}": column for kind, column, none in columns if (column != none).any()}


class impairments(native.ImpairmentsBase):
    """Imperfect radios on one `side`: "user" before an emulator, or "ap" behind it.

    The keys are `frequency_offset_hz`, `phase_offset_deg`, `timing_offset_s`, `phase_noise_hz`,
    `clipping_db` and `outage`, each one number or one per radio; see docs/impairments.md.
    In and out: K or A wide; symbols, or time samples if the network has OFDM.
    """

    def __init__(
        self, network: native.NetworkBase, side: str, seed: int = 0, **values: ArrayLike | None
    ) -> None:
        native.require_network(network)
        if not isinstance(side, str) or side not in SIDES:
            raise refusal("side", side, "user or ap")
        self._side, self._radios = side, network.aps if side == "ap" else network.users
        self._values = changed(None, side, self._radios, values)
        super().__init__(network, side, as_table(self._values, self._radios).ravel(), seed)

    def configure(self, **values: ArrayLike | None) -> None:
        """Change some keys from the next block on, or none of them if one is refused."""
        table = changed(self._values, self._side, self._radios, values)
        self._set_values(as_table(table, self._radios).ravel())
        self._values = table
