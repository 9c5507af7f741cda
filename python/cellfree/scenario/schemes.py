# SPDX-License-Identifier: GPL-3.0-or-later
"""Schemes: the user's own rules for a drop's pilots, powers, clusters and gains."""

import numpy as np

from ..model.network import Network
from ..model.plugins import Function, Plugin, Role, require_everywhere

SCHEME = Role("scheme", ("network", "rng"), ("none",))
# A scenario says these to the meters and tables, so a scheme must leave them.
_FIXED = (
    *("aps", "antennas_per_ap", "users", "tau_c", "tau_p", "blocks_per_slot"),
    *("modulation", "coding", "ofdm", "has_beacon", "estimate_error_db", "known_gains"),
    *("update_blocks", "downlink_pilots", "tau_d"),
)
ROUNDING = 1e-6


def register_scheme(name: str, function: Function) -> None:
    """Let scenarios pass each drop through `function(network, rng)`, with `scheme=name`.

    It returns a network, usually from `network.replace`, in which no power is above its limit.
    Any `power_control` follows it. Further parameters with defaults become keys, as in
    "name:exponent=0.5".
    """
    SCHEME.register(name, function)


def apply_scheme(scheme: Plugin, network: Network, rng: np.random.Generator) -> Network:
    changed = scheme(network, rng)
    with scheme.blamed():
        if not isinstance(changed, Network):
            kind = type(changed).__name__
            raise ValueError(f"it must return a network, as from network.replace(...), not {kind}")
        for key in _FIXED:
            if getattr(changed, key) != getattr(network, key):
                raise ValueError(f"it may not change {key}; set or vary that in the scenario")
        limits = {
            "power_mw": network.power_mw,
            "pilot_power_mw": np.maximum(network.power_mw, network.pilot_power_mw),
        }
        for key, limit in limits.items():
            powers = getattr(changed, key)
            within = powers <= limit * (1 + ROUNDING)
            require_everywhere(
                key, powers, within, f"at most the limit of {limit[within.argmin()]:g}"
            )
    return changed
