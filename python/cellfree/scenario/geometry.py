# SPDX-License-Identifier: GPL-3.0-or-later
"""Positions and distances in a square."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]


@dataclass(frozen=True)
class Area:
    side_m: float
    wrap_around: bool

    def uniform(self, count: int, rng: np.random.Generator) -> Floats:
        return rng.uniform(0, self.side_m, (count, 2))

    def grid(self, count: int) -> Floats:
        """Evenly spaced rows [count, 2]. Unless count is a square, some rows hold one more."""
        rows = np.array_split(np.arange(count), round(math.sqrt(count)))
        points = [
            ((column + 0.5) / len(row), (index + 0.5) / len(rows))
            for index, row in enumerate(rows)
            for column in range(len(row))
        ]
        return np.array(points, np.float64) * self.side_m

    def distances_m(self, first_xy: Floats, second_xy: Floats) -> Floats:
        """[first, second], along the ground; with wrap-around, to the nearest copy."""
        squared = np.zeros((len(first_xy), len(second_xy)))
        for axis in range(2):
            gap = np.abs(first_xy[:, axis, None] - second_xy[:, axis])
            squared += (np.minimum(gap, self.side_m - gap) if self.wrap_around else gap) ** 2
        return np.sqrt(squared)
