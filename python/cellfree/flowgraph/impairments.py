# SPDX-License-Identifier: GPL-3.0-or-later
"""The block that applies imperfect radios."""

from __future__ import annotations

from numpy.typing import ArrayLike

from .. import cellfree_python as native
from ..model.checks import refusal
from ..model.radios import SIDES, as_table, changed


class impairments(native.ImpairmentsBase):
    """Imperfect radios on one `side`: "user" before an emulator, or "ap" behind it.

    The keys are `frequency_offset_hz`, `phase_offset_deg`, `timing_offset_s`, `phase_noise_hz`,
    `clipping_db` and `outage`, each one number or one per radio; see docs/model/impairments.md.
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
