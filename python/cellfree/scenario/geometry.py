# SPDX-License-Identifier: GPL-3.0-or-later
"""Positions and distances in a rectangle."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]


@dataclass(frozen=True)
class Area:
    corner_m: Floats
    sides_m: Floats
    wrap_around: bool

    @classmethod
    def square(cls, side_m: float, wrap_around: bool) -> "Area":
        return cls(np.zeros(2), np.full(2, side_m), wrap_around)

    @classmethod
    def around(cls, xy: Floats, side_m: float) -> "Area":
        """The box that holds some sites: at least a tenth as wide as long, or a square for one."""
        low, high = xy.min(axis=0), xy.max(axis=0)
        longest = (high - low).max()
        sides = np.maximum(high - low, longest / 10 if longest else side_m)
        return cls((low + high - sides) / 2, sides, False)

    def uniform(self, count: int, rng: np.random.Generator) -> Floats:
        return self.corner_m + rng.uniform(0, self.sides_m, (count, 2))

    def grid(self, count: int) -> Floats:
        """Evenly spaced rows [count, 2]. Unless count is a square, some rows hold one more."""
        rows = np.array_split(np.arange(count), round(math.sqrt(count)))
        points = [
            ((column + 0.5) / len(row), (index + 0.5) / len(rows))
            for index, row in enumerate(rows)
            for column in range(len(row))
        ]
        return self.corner_m + np.array(points, np.float64) * self.sides_m

    def offsets_m(self, first: Floats, second: Floats, axis: int) -> Floats:
        """[first, second]: second minus first; with wrap-around, to the nearest copy.

        `first` may also have points of its own for each of `second`, as [first, second, axis].
        """
        gap = second[:, axis] - (first[:, axis, None] if first.ndim == 2 else first[..., axis])
        if self.wrap_around and axis < 2:
            gap -= self.sides_m[axis] * np.round(gap / self.sides_m[axis])
        return gap

    def distances_m(self, first: Floats, second: Floats) -> Floats:
        """[first, second], over as many axes as the points have."""
        axes = range(first.shape[-1])
        return np.sqrt(sum((self.offsets_m(first, second, a) ** 2 for a in axes), np.zeros(1)))

    def nearest(self, among: Floats, xy: Floats, count: int) -> NDArray[np.int64]:
        """[point, count]: the numbers of the nearest of `among` to each point."""
        from scipy.spatial import KDTree

        def placed(points: Floats) -> Floats:
            inside = points - self.corner_m
            return inside % self.sides_m % self.sides_m if self.wrap_around else inside

        tree = KDTree(placed(among), boxsize=self.sides_m if self.wrap_around else None)
        return np.asarray(tree.query(placed(xy), count)[1]).reshape(len(xy), count)

    def fold(self, xy: Floats) -> tuple[Floats, Floats]:
        """Where straight paths end in the area, and by axis -1 if an edge has turned them."""
        inside = xy - self.corner_m
        if self.wrap_around:
            return self.corner_m + inside % self.sides_m, np.ones_like(xy)
        beyond = inside % (2 * self.sides_m) - self.sides_m
        return self.corner_m + self.sides_m - abs(beyond), np.where(beyond > 0, -1.0, 1.0)


def at_height(xy: Floats, height_m: float) -> Floats:
    return np.column_stack([xy, np.full(len(xy), height_m)])
