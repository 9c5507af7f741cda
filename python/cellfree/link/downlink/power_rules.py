# SPDX-License-Identifier: GPL-3.0-or-later
"""How the APs' power is shared among the users. All arrays are [user, ap], and powers in mW."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ... import cellfree_python as native
from ...model.checks import refusal, unknown
from ...model.network import FIELDS, Network

Floats = NDArray[np.float64]
RULES = ("textbook", "equal", "fill", "max-min", "sum-se")
LIMITS = ("average", "block")
KEYS = ("ap_power_mw", "ap_power_rule", "ap_power_limit", "ap_power_exponent", "ap_share_exponent")
USUAL_POWER_MW = 200.0
CENTRAL_EXPONENT, LOCAL_EXPONENT, SHARE_EXPONENT = -0.5, 0.5, 0.5
# The means behind a plan are not exact, and a centralised precoder suffers if it is turned down.
CENTRAL_LOAD = 0.9


@dataclass(frozen=True, eq=False)
class PowerRule:
    name: str
    limit_mw: Floats
    """[ap]"""
    holds_in_each_block: bool
    exponent: float | None
    share_exponent: float

    @classmethod
    def of(cls, network: Network, given: Mapping[str, Any]) -> PowerRule:
        """The network's, but for the `KEYS` that are given and not None."""
        for key in given.keys() - KEYS:
            raise unknown("key of the APs' power", key, KEYS)
        keys = {k: FIELDS[k].get(network) if given.get(k) is None else given[k] for k in KEYS}
        for key, words in [("ap_power_rule", RULES), ("ap_power_limit", LIMITS)]:
            if not isinstance(keys[key], str) or keys[key] not in words:
                raise refusal(key, keys[key], f"one of {', '.join(words)}")
        for key, low in [("ap_power_exponent", -1), ("ap_share_exponent", 0)]:
            if keys[key] is not None and not low <= native.real_number(key, keys[key]) <= 1:
                raise refusal(key, keys[key], f"from {low} to 1")
        power_mw = USUAL_POWER_MW if keys["ap_power_mw"] is None else keys["ap_power_mw"]
        return cls(
            keys["ap_power_rule"],
            FIELDS["ap_power_mw"].get(network._with(ap_power_mw=power_mw)),
            keys["ap_power_limit"] == "block",
            keys["ap_power_exponent"],
            SHARE_EXPONENT if keys["ap_share_exponent"] is None else keys["ap_share_exponent"],
        )

    def local_powers(self, gain: Floats) -> Floats:
        """The textbook's 6.36. `gain` is linear, and 0 where an AP does not serve."""
        exponent = LOCAL_EXPONENT if self.exponent is None else self.exponent
        weight = _raised(gain, 0 if self.name == "equal" else exponent)
        return self.limit_mw * ratio(weight, weight.sum(axis=0))

    def central_powers(self, gain: Floats, energy: Floats, tau_p: int) -> Floats:
        """Its 7.43. The weights' mean `energy` decides how a user's power falls on the APs."""
        share, serves = ratio(energy, energy.sum(axis=1, keepdims=True)), gain > 0
        if self.name == "equal":  # As if each AP sent all the power of one user on each pilot.
            most_load = (share.sum(axis=0) / self.limit_mw).max()
            return ratio(share, max(tau_p / self.limit_mw.min(), most_load))
        largest = share.max(axis=1)
        weight = _raised(
            gain.sum(axis=1), CENTRAL_EXPONENT if self.exponent is None else self.exponent
        ) * _raised(largest, -self.share_exponent)
        load = (weight * largest) @ serves / self.limit_mw
        return np.asarray(ratio(weight, (serves * load).max(axis=1))[:, None] * share)

    def with_headroom(self, power: Floats) -> PowerRule:
        """For a centralised rule that goes to the limits. These powers stay allowed."""
        load = max(CENTRAL_LOAD, (power.sum(axis=0) / self.limit_mw).max())
        return replace(self, limit_mw=load * self.limit_mw)

    def filled(self, power: Floats) -> Floats:
        """All users' powers rise together, and each stops when an AP that serves it is full."""
        power, rising = power.copy(), power.any(axis=1)
        while rising.any():
            added = power[rising].sum(axis=0)
            room = np.maximum(self.limit_mw - power.sum(axis=0), 0)
            rise = np.where(added > 0, ratio(room, added), np.inf)
            power[rising] *= 1 + rise.min()
            rising &= power[:, rise.argmin()] == 0
        return power


def ratio(top: Any, bottom: Any) -> Floats:
    """0 where the bottom is 0, as for a user or an AP that has no link."""
    return np.asarray(top / np.where(bottom > 0, bottom, np.inf))


def _raised(values: Floats, exponent: float) -> Floats:
    return np.asarray(np.power(values, exponent, where=values > 0, out=np.zeros_like(values)))
