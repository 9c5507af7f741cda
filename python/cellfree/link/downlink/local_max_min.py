# SPDX-License-Identifier: GPL-3.0-or-later
"""Max-min powers for a distributed precoder, whose APs each choose a power for each user."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ... import cellfree_python as native
from .power_rules import Floats

# The lowest SINR is approached through a soft minimum that gets sharper.
SHARPNESS, STEPS = (3, 15, 60), 100
WIDEST_LOG = 30


@dataclass(frozen=True)
class LinkMoments:
    """Of the gain from each serving link to each user. Different APs fade independently."""

    users: NDArray[np.intp]
    """[link], in rising order."""
    aps: NDArray[np.intp]
    mean: NDArray[np.complex128]
    """[hearer, link]"""
    variance: Floats

    @classmethod
    def of(cls, serves: NDArray[np.bool_], batches: Iterable[tuple[Any, Any]]) -> LinkMoments:
        """`serves` is [user, ap], and the batches are those of `Trial.blocks`."""
        users, aps = np.nonzero(serves)
        native.require_memory(64.0 * len(serves) * len(aps), "ap_power_rule = max-min")
        total, power = (np.zeros((len(serves), len(aps)), kind) for kind in (complex, float))
        blocks = 0
        for batch in batches:
            weights, channels = (x.reshape(len(x), *serves.shape, -1) for x in batch)
            for ap in np.unique(aps):
                own = aps == ap
                gains = channels[:, :, ap] @ weights[:, users[own], ap].swapaxes(1, 2)
                total[:, own] += gains.sum(axis=0, dtype=complex)
                power[:, own] += np.square(abs(gains), dtype=float).sum(axis=0)
            blocks += len(weights)
        mean = total / blocks
        return cls(users, aps, mean, np.maximum(power / blocks - abs(mean) ** 2, 0))

    def fairest(self, power: Floats, limit_mw: Floats) -> Floats:
        """From the powers [user, ap] at which these moments hold, to better ones."""
        from scipy.optimize import minimize

        start = power[self.users, self.aps] / limit_mw[self.aps]

        def shares(logs: Floats) -> Floats:
            """Of each AP's limit. They add up to less than 1, whatever the logs are."""
            raw = np.exp(logs)
            return np.asarray(raw / (1 + np.bincount(self.aps, raw))[self.aps])

        def cost(logs: Floats, sharpness: float) -> tuple[float, Floats]:
            share = shares(logs)
            value, slope = self._soft_worst(np.sqrt(share / start), sharpness)
            return value, slope - share * np.bincount(self.aps, slope)[self.aps]

        logs, bounds = np.log(start).clip(-WIDEST_LOG), [(-WIDEST_LOG, WIDEST_LOG)] * len(start)
        for sharpness in SHARPNESS:
            steps = {"maxiter": STEPS}
            logs = minimize(cost, logs, sharpness, "L-BFGS-B", True, bounds=bounds, options=steps).x
        found = np.zeros_like(power)
        found[self.users, self.aps] = shares(logs) * limit_mw[self.aps]
        return found

    def _soft_worst(self, amplitude: Floats, sharpness: float) -> tuple[float, Floats]:
        """A soft maximum of -log SINR, and its slope by the logarithm of each link's power."""
        served, starts, owner = np.unique(self.users, return_index=True, return_inverse=True)
        parts, spread = self.mean[served] * amplitude, self.variance[served] * amplitude**2
        gains = np.add.reduceat(parts, starts, axis=1)
        own = gains.diagonal().copy()
        np.fill_diagonal(gains, 0)
        rest = (abs(gains) ** 2).sum(axis=1) + spread.sum(axis=1) + 1
        lack = sharpness * np.log(rest / abs(own) ** 2)
        weight = np.exp(lack - (worst := np.logaddexp.reduce(lack)))
        pull = gains.conj() * (weight / rest)[:, None] - np.diag(weight / own)
        slope = (pull[:, owner] * parts).real.sum(axis=0) + (weight / rest) @ spread
        return float(worst / sharpness), slope
