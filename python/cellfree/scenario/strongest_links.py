# SPDX-License-Identifier: GPL-3.0-or-later
"""Each user's strongest links and the summed gain of all others, at a cost linear in the size.

The links to a user's nearest APs, its *candidates*, are drawn as in a dense drop. The rest are
weak and many, so they count with their mean gain, which is worked out at a sample of the APs.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .geometry import Area, Floats
from .pilots import Hearing, Indices

# Up to so many APs, all are candidates, and the draw is that of the dense drop.
FEW_APS = 1024
LEAST_CANDIDATES = 256
# Shadowing is independent between APs, so a tile of them can be drawn with just its own users.
TILE_APS, TILE_USERS = 256, 2048
SAMPLED_APS = 2048
USERS_AT_ONCE = 256

Draw = Callable[[Indices, Indices, int], tuple[Floats, NDArray[np.bool_] | None]]
"""From some APs, some users and the tile's number to their gains in dB, and lines of sight."""


@dataclass(frozen=True)
class KeptLinks:
    aps: Indices
    """[link, user], in rising order."""
    gain_db: Floats
    in_sight: NDArray[np.bool_] | None
    other_gain_db: Floats
    """[ap, pilot]"""
    pilot_index: Indices


class Candidates:
    """Each array is [user, candidate], in the rising order of the APs."""

    def __init__(
        self,
        area: Area,
        ap_xy: Floats,
        user_xy: Floats,
        links: int,
        shadowing_db: float,
        draw: Draw,
    ) -> None:
        self._area, self._ap_xy, self._links = area, ap_xy, links
        # Shadowing lets links from further away be among the strongest.
        wanted = max(int(links * np.clip(10 ** (0.15 * shadowing_db), 4, 16)), LEAST_CANDIDATES)
        has_few = len(ap_xy) <= max(FEW_APS, wanted)
        self.aps = (
            np.broadcast_to(np.arange(len(ap_xy)), (len(user_xy), len(ap_xy)))
            if has_few
            else np.sort(area.nearest(ap_xy, user_xy, wanted), axis=1)
        )
        self.gain_db = np.empty(self.aps.shape)
        self.in_sight: NDArray[np.bool_] | None = None
        self._draw_tiles(user_xy, FEW_APS if has_few else TILE_APS, draw)

    def _draw_tiles(self, user_xy: Floats, tile_aps: int, draw: Draw) -> None:
        tiles = list(_tiles(self._ap_xy, np.arange(len(self._ap_xy)), tile_aps))
        tile_of = np.empty(len(self._ap_xy), np.uint16)
        for number, aps in enumerate(tiles):
            tile_of[aps] = number
        by_tile = np.argsort(tile_of[self.aps], axis=None, kind="stable")
        ends = np.cumsum(np.bincount(tile_of[self.aps].ravel(), minlength=len(tiles)))
        drawn = 0
        for aps, places in zip(tiles, np.split(by_tile, ends[:-1]), strict=True):
            owners, ranks = np.divmod(places, self.aps.shape[1])
            for users in _tiles(user_xy, np.unique(owners), TILE_USERS):
                gain_db, in_sight = draw(aps, users, drawn)
                drawn += 1
                ours = np.isin(owners, users)
                at = owners[ours], ranks[ours]
                taken = np.searchsorted(aps, self.aps[at]), np.searchsorted(users, at[0])
                self.gain_db[at] = gain_db[taken]
                if in_sight is not None:
                    if self.in_sight is None:
                        self.in_sight = np.empty(self.aps.shape, np.bool_)
                    self.in_sight[at] = in_sight[taken]

    def keep_strongest(
        self,
        tau_p: int,
        pilot_index: Indices | None,
        mean_gain_db: Callable[[Indices, Indices], Floats],
    ) -> KeptLinks:
        """Without `pilot_index` the pilots are greedy."""
        users, aps = len(self.aps), len(self._ap_xy)
        everyone = np.arange(users)
        best = self.aps[everyone, self.gain_db.argmax(axis=1)]
        # Greedy pilots go by what is heard at the users' best APs, so those come first.
        wanted = np.concatenate([best, np.random.default_rng(0).permutation(aps)])
        sample = wanted[np.sort(np.unique(wanted, return_index=True)[1])][:SAMPLED_APS]
        stand_in = self._area.nearest(self._ap_xy[sample], self._ap_xy, 1)[:, 0]
        place_in_sample = np.full(aps, -1)
        place_in_sample[sample] = np.arange(len(sample))

        near, far, others = Hearing(aps, tau_p), Hearing(len(sample), tau_p), Hearing(aps, tau_p)
        pilots = everyone.copy() if pilot_index is None else pilot_index
        kept = np.empty((users, self._links), np.int64)
        for some in np.array_split(everyone, -(-users // USERS_AT_ONCE)):
            gain = 10 ** (self.gain_db[some] / 10)
            strongest = np.argpartition(-self.gain_db[some], self._links - 1)[:, : self._links]
            kept[some] = np.sort(strongest, axis=1)
            left_out = gain.copy()
            np.put_along_axis(left_out, strongest, 0, axis=1)
            # The last column takes the candidates that are not in the sample.
            beyond = np.zeros((len(some), len(sample) + 1))
            if self.aps.shape[1] < aps:
                beyond[:, :-1] = 10 ** (mean_gain_db(sample, some).T / 10)
                np.put_along_axis(beyond, place_in_sample[self.aps[some]], 0, axis=1)
            for row, user in enumerate(some):
                if pilot_index is None and user >= tau_p:
                    pilots[user] = (near.at(best[user]) + far.at(stand_in[best[user]])).argmin()
                near.add(pilots[user], gain[row], self.aps[user])
                others.add(pilots[user], left_out[row], self.aps[user])
                far.add(pilots[user], beyond[row, :-1])

        with np.errstate(divide="ignore"):
            other_gain_db = 10 * np.log10(others.at(np.arange(aps)) + far.at(stand_in))
        ends = np.take_along_axis(self.aps, kept, axis=1).T
        gain_db = np.take_along_axis(self.gain_db, kept, axis=1).T
        in_sight = None if self.in_sight is None else np.take_along_axis(self.in_sight, kept, 1).T
        return KeptLinks(ends, gain_db, in_sight, other_gain_db, pilots)


def _tiles(xy: Floats, members: Indices, most: int) -> Iterator[Indices]:
    """Compact groups of at most so many of these points, each in rising order."""
    if len(members) > most:
        along = xy[members, np.ptp(xy[members], axis=0).argmax()]
        for half in np.array_split(members[np.argsort(along, kind="stable")], 2):
            yield from _tiles(xy, half, most)
    elif len(members):
        yield np.sort(members)
