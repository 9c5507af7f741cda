# SPDX-License-Identifier: GPL-3.0-or-later
"""Powers [user, ap] that maximise the lowest hardening bound, or the sum of their SE."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ... import cellfree_python as native
from .power_rules import Floats, ratio

Aim = Callable[[Floats], tuple[float, Floats]]
"""From each user's SINR to a cost, and how fast that falls with the logarithm of each."""
STEPS, WIDEST_LOG = 100, 30
# The busiest AP's load is approached by the norm of this order over all APs.
LOAD_ORDER = 100
MOST_EVENING_STEPS, SETTLED = 5000, 1e-6


def _soft_worst(sharpness: float, sinr: Floats) -> tuple[float, Floats]:
    lack = -sharpness * np.log(sinr)
    worst = np.logaddexp.reduce(lack)
    return float(worst / sharpness), np.exp(lack - worst)


def _lack_of_sum(sinr: Floats) -> tuple[float, Floats]:
    total = np.log1p(sinr).sum()
    return float(-np.log(total)), sinr / (1 + sinr) / total


AIMS: dict[str, list[Aim]] = {
    "max-min": [partial(_soft_worst, sharpness) for sharpness in (3, 15, 60)],
    "sum-se": [_lack_of_sum],
}
"""Each rule's aims, which are taken in turn."""


def evened(power: Floats, limit_mw: Floats, mean: NDArray[Any], leakage: Floats) -> Floats:
    """With the factor per user that makes the lowest bound as high as it can be.

    The mean gains [user] and the leakage [hearer, user] are those at these powers.
    """
    factor = np.ones(len(power))
    for _ in range(MOST_EVENING_STEPS):
        last, wanted = factor, ratio(leakage @ factor + 1, abs(mean) ** 2)
        factor = ratio(wanted, (wanted @ power / limit_mw).max())
        if (abs(factor - last) <= SETTLED * factor).all():
            break
    return factor[:, None] * power


def with_largest_sum(
    power: Floats, limit_mw: Floats, mean: NDArray[Any], leakage: Floats
) -> Floats:
    """The same for a local maximum of the sum SE."""
    users = np.flatnonzero(mean)
    moments = Moments(users, np.diag(mean)[:, users], leakage[:, users])
    loads = power[users] / limit_mw

    def cost(logs: Floats, aim: Aim) -> tuple[float, Floats]:
        raw = np.exp(logs)
        load = raw @ loads
        pressure = (load / load.max()) ** (LOAD_ORDER - 1)
        norm = load.max() * (pressure @ load / load.max()) ** (1 / LOAD_ORDER)
        value, slope = moments.cost(raw / norm, aim)
        return value, slope - slope.sum() * raw * (loads @ pressure) / (pressure @ load)

    factor = np.zeros(len(power))
    factor[users] = np.exp(_descend(cost, np.zeros(len(users)), AIMS["sum-se"]))
    return np.asarray(ratio(factor, (factor @ power / limit_mw).max())[:, None] * power)


def best_by_link(
    power: Floats, limit_mw: Floats, batches: Iterable[tuple[Any, Any]], rule: str
) -> Floats:
    """For a distributed precoder. The batches are those of `Trial.blocks` at these powers."""
    users, aps = np.nonzero(power)
    moments, start = Moments.by_link(power > 0, batches), power[users, aps] / limit_mw[aps]

    def shares(logs: Floats) -> Floats:
        """Of each AP's limit. They add up to less than 1, whatever the logs are."""
        raw = np.exp(logs)
        return np.asarray(raw / (1 + np.bincount(aps, raw))[aps])

    def cost(logs: Floats, aim: Aim) -> tuple[float, Floats]:
        share = shares(logs)
        value, slope = moments.cost(share / start, aim)
        return value, slope - share * np.bincount(aps, slope)[aps]

    found = np.zeros_like(power)
    found[users, aps] = shares(_descend(cost, np.log(start), AIMS[rule])) * limit_mw[aps]
    return found


def _descend(cost: Callable[..., Any], logs: Floats, aims: list[Aim]) -> Floats:
    from scipy.optimize import minimize

    bounds, steps = [(-WIDEST_LOG, WIDEST_LOG)] * len(logs), {"maxiter": STEPS, "gtol": 1e-8}
    for aim in aims if len(logs) else ():
        logs = minimize(cost, logs, (aim,), "L-BFGS-B", True, bounds=bounds, options=steps).x
    return logs


@dataclass(frozen=True)
class Moments:
    """Of the gain to each user from each part of a precoder. The parts fade independently."""

    users: NDArray[np.intp]
    """[part]: whose symbols it sends, in rising order."""
    mean: NDArray[np.complex128]
    """[hearer, part]"""
    variance: Floats

    @classmethod
    def by_link(cls, serves: NDArray[np.bool_], batches: Iterable[tuple[Any, Any]]) -> Moments:
        users, aps = np.nonzero(serves)
        native.require_memory(64.0 * len(serves) * len(aps), "this ap_power_rule")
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
        return cls(users, mean, np.maximum(power / blocks - abs(mean) ** 2, 0))

    def cost(self, factor: Floats, aim: Aim) -> tuple[float, Floats]:
        """With each part's power times `factor`, and its slope by the logarithm of each."""
        served, starts, owner = np.unique(self.users, return_index=True, return_inverse=True)
        parts, spread = self.mean[served] * np.sqrt(factor), self.variance[served] * factor
        gains = np.add.reduceat(parts, starts, axis=1)
        own = gains.diagonal().copy()
        np.fill_diagonal(gains, 0)
        rest = (abs(gains) ** 2).sum(axis=1) + spread.sum(axis=1) + 1
        value, weight = aim(abs(own) ** 2 / rest)
        pull = gains.conj() * (weight / rest)[:, None] - np.diag(weight / own)
        slope = (pull[:, owner] * parts).real.sum(axis=0) + (weight / rest) @ spread
        return value, slope
