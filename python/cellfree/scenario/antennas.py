# SPDX-License-Identifier: GPL-3.0-or-later
"""What an AP's array sees: a line of antennas along y, half a wavelength apart."""

import math

import numpy as np
from numpy.typing import NDArray

from .geometry import Floats

Complexes = NDArray[np.complex128]
CHUNK = 1 << 18


def steering(azimuth: Floats, elevation: Floats, antennas: int) -> Complexes:
    """[..., antenna]: the phases of a plane wave from these angles, in radians."""
    sine = np.sin(azimuth) * np.cos(elevation)
    return np.asarray(np.exp(-1j * np.pi * sine[..., None] * np.arange(antennas)))


def local_scattering(
    azimuth: Floats, elevation: Floats, antennas: int, spread_deg: float
) -> Complexes:
    """[..., N, N]: the mean of a a^H, with Gaussian deviations of both angles."""
    spread = math.radians(spread_deg)
    # The trapezoid rule is exact to rounding once its steps resolve the Gaussian and the array.
    step = 2 * math.pi / (6 + spread * (math.pi * antennas + 8))
    nodes = step * np.arange(-math.ceil(5.5 / step), math.ceil(5.5 / step) + 1)
    weights = np.exp(-(nodes**2) / 2)
    weights = np.outer(weights, weights).ravel() / weights.sum() ** 2

    sines = np.sin(azimuth.reshape(-1, 1, 1) + spread * nodes[:, None])
    cosines = np.cos(elevation.reshape(-1, 1, 1) + spread * nodes)
    by_lag = np.ones((len(sines), antennas), complex)
    for first in range(0, len(sines), count := max(1, CHUNK // len(weights))):
        links = slice(first, first + count)
        turn = np.exp(-1j * np.pi * sines[links] * cosines[links]).reshape(-1, len(weights))
        wave = weights + 0j
        for lag in range(1, antennas):
            wave = wave * turn
            by_lag[links, lag] = wave.sum(axis=1)
    lags = np.arange(antennas)[:, None] - np.arange(antennas)
    matrices = np.where(lags >= 0, by_lag[:, abs(lags)], by_lag[:, abs(lags)].conj())
    return matrices.reshape(*azimuth.shape, antennas, antennas)
