# SPDX-License-Identifier: GPL-3.0-or-later
"""Means and quantiles with 95 % confidence intervals. Drops are the independent samples."""

import math

import numpy as np
from numpy.typing import NDArray

Interval = list[float] | None


def mean_interval(per_drop: NDArray[np.float64]) -> Interval:
    """Student's t interval for the mean; None with a single drop."""
    from scipy.special import stdtrit

    count = len(per_drop)
    if count < 2:
        return None
    half = stdtrit(count - 1, 0.975) * per_drop.std(ddof=1) / math.sqrt(count)
    return [float(per_drop.mean() - half), float(per_drop.mean() + half)]


def positive_interval(per_drop: NDArray[np.float64], most: float | None = None) -> Interval:
    """The same for a figure that lies between 0 and any `most`."""
    interval = mean_interval(per_drop)
    return interval and np.clip(interval, 0, most).tolist()


def quantile_interval(values: NDArray[np.float64], level: float) -> Interval:
    """Woodruff's interval for a quantile of [drop, user], where users of a drop may correlate.

    It is the interval for the share of users below the quantile, mapped back to values.
    """
    shares = mean_interval((values <= np.quantile(values, level)).mean(1))
    if shares is None:
        return None
    half = (shares[1] - shares[0]) / 2
    return [float(np.quantile(values, min(max(level + side, 0), 1))) for side in (-half, half)]


def quantile_by_drop(values: NDArray[np.float64], level: float) -> NDArray[np.float64]:
    """[drop]: values whose mean is the quantile of [drop, user], and whose spread is its error.

    A drop with more users below the quantile pulls it down, by the slope of Woodruff's interval.
    """
    quantile = np.quantile(values, level)
    shares = (values <= quantile).mean(1)
    low, high = np.clip(np.subtract(mean_interval(shares) or [0, 0], shares.mean() - level), 0, 1)
    slope = np.ptp(np.quantile(values, [low, high])) / (high - low) if high > low else 0
    return np.asarray(quantile - slope * (shares - shares.mean()))


def cdf_band(values: NDArray[np.float64], points: NDArray[np.float64]) -> NDArray[np.float64]:
    """[2, point]: at each point, the interval for the share of [drop, ...] that lies below it."""
    by_drop = values.reshape(len(values), -1)
    return np.transpose([positive_interval((by_drop <= x).mean(1), 1) or [0, 1] for x in points])
