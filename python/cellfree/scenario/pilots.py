# SPDX-License-Identifier: GPL-3.0-or-later
"""The rules that give each user a pilot."""

import numpy as np
from numpy.typing import NDArray

from .geometry import Floats, at_height
from .propagation import Propagation

Indices = NDArray[np.int64]
CELLS = 4


def users_per_cell(users: int) -> int:
    return -(-users // CELLS)


def fill_cells(
    users: int,
    tau_p: int,
    propagation: Propagation,
    height_m: float,
    rng: np.random.Generator,
    user_xy: Floats | None = None,
) -> tuple[Floats, Indices]:
    """Positions and pilots of users who fill four virtual cells evenly.

    A uniformly drawn user joins the strongest base station, and is redrawn if that cell is
    full. Users at given places join the strongest that has room. The n-th user of a cell gets
    pilot n mod tau_p.
    """
    stations = at_height(propagation.area.grid(CELLS), height_m)
    load = np.zeros(CELLS, int)
    positions: list[Floats] = []
    pilots: list[int] = []
    while len(positions) < users:
        candidate = propagation.area.uniform(1, rng) if user_xy is None else user_xy[[len(pilots)]]
        gain_db = propagation.median_gain_db(stations, at_height(candidate, 0))[:, 0]
        gain_db += propagation.shadowing_db * rng.standard_normal(CELLS)
        if user_xy is not None:
            gain_db[load == users_per_cell(users)] = -np.inf
        # Ties are drawn, or a flat gain law would never fill any cell but the first.
        cell = rng.choice(np.flatnonzero(gain_db == gain_db.max()))
        if load[cell] < users_per_cell(users):
            positions.append(candidate[0])
            pilots.append(load[cell] % tau_p)
            load[cell] += 1
    return np.array(positions), np.array(pilots)


class Hearing:
    """The summed gain that each AP hears on each pilot."""

    def __init__(self, aps: int, pilots: int) -> None:
        self._sums = np.zeros((pilots, aps))

    def add(self, pilot: int, gain: Floats, aps: Indices | slice = slice(None)) -> None:
        self._sums[pilot][aps] += gain

    def at(self, aps: Indices | np.intp) -> Floats:
        """[..., pilot]"""
        return np.asarray(self._sums.T[aps])


def assign_greedily(gain_db: Floats, tau_p: int) -> Indices:
    """The first tau_p users differ; each later one takes the quietest pilot at its best AP."""
    gain = 10 ** ((gain_db - gain_db.max()) / 10)
    aps, users = gain.shape
    pilots = np.arange(users)
    heard = Hearing(aps, min(tau_p, users))
    for user in range(users):
        if user >= tau_p:
            pilots[user] = heard.at(gain_db[:, user].argmax()).argmin()
        heard.add(pilots[user], gain[:, user])
    return pilots


def assign_randomly(users: int, tau_p: int, rng: np.random.Generator) -> Indices:
    """A random assignment in which all pilots are used equally often, give or take one."""
    return rng.permutation(np.arange(users) % tau_p)
