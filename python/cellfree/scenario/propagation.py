# SPDX-License-Identifier: GPL-3.0-or-later
"""Large-scale gains: path loss and correlated shadowing."""

import math
from dataclasses import dataclass

import numpy as np

from .geometry import Area, Floats

NEAREST_M = 0.01
LIGHT_M_S = 299_792_458.0


def noise_dbm(bandwidth_hz: float, noise_figure_db: float) -> float:
    return -174 + 10 * math.log10(bandwidth_hz) + noise_figure_db


@dataclass(frozen=True)
class Propagation:
    area: Area
    gain_at_1m_db: float
    path_loss_exponent: float
    shadowing_db: float
    shadowing_distance_m: float

    def median_gain_db(self, ap_xyz: Floats, user_xyz: Floats) -> Floats:
        """[ap, user], without shadowing."""
        distance_m = np.maximum(self.area.distances_m(ap_xyz, user_xyz), NEAREST_M)
        loss_db: Floats = 10 * self.path_loss_exponent * np.log10(distance_m)
        return self.gain_at_1m_db - loss_db

    def shadowing(self, aps: int, user_xy: Floats, rng: np.random.Generator) -> Floats:
        """[ap, user] in dB, independent between APs."""
        shadowing = rng.standard_normal((aps, len(user_xy)))
        if self.shadowing_distance_m > 0:
            apart = self.area.distances_m(user_xy, user_xy) / self.shadowing_distance_m
            shadowing = shadowing @ _square_root(2.0**-apart).T
        # Rounding hides the last digits, which depend on the BLAS and its thread count.
        return np.asarray(np.round(self.shadowing_db * shadowing, 4), np.float64)


def _square_root(correlation: Floats) -> Floats:
    try:
        return np.asarray(np.linalg.cholesky(correlation), np.float64)
    except np.linalg.LinAlgError:
        # Wrapped around an area of a few correlation distances, the law is not a valid
        # covariance. Dropping its negative eigenvalues gives the nearest one that is.
        values, vectors = np.linalg.eigh(correlation)
        root = vectors * np.sqrt(np.maximum(values, 0)) @ vectors.T
        return np.asarray(root / np.linalg.norm(root, axis=1, keepdims=True), np.float64)
