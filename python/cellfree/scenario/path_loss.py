# SPDX-License-Identifier: GPL-3.0-or-later
"""The laws of path loss: how a link's median gain follows from where its ends are."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import NDArray

from ..model.checks import checked_array, refusal
from ..model.plugins import Function, Plugin, Role, require_everywhere
from .geometry import Area, Floats
from .propagation import LIGHT_M_S, NEAREST_M

LOG_DISTANCE = "log-distance"


@dataclass(frozen=True)
class Spans:
    """The links' geometry. Each array broadcasts to [ap, user]."""

    ground_m: Floats
    ap_height_m: Floats
    user_height_m: Floats
    carrier_hz: float

    @classmethod
    def of(cls, area: Area, ap_xyz: Floats, user_xyz: Floats, carrier_hz: float) -> "Spans":
        ground_m = np.maximum(area.distances_m(ap_xyz[:, :2], user_xyz[:, :2]), NEAREST_M)
        return cls(ground_m, ap_xyz[:, 2:], user_xyz[:, 2], carrier_hz)

    @property
    def direct_m(self) -> Floats:
        return np.asarray(np.hypot(self.ground_m, self.ap_height_m - self.user_height_m))


@dataclass(frozen=True)
class PathGains:
    """Each is [ap, user]."""

    median_db: Floats
    shadowing: Floats | float = 1.0
    """A factor on the drop's shadowing."""
    in_sight: NDArray[np.bool_] | None = None
    """None if the law does not say which links have a line of sight."""


def three_slope(spans: Spans, _: np.random.Generator) -> PathGains:
    """Ngo et al. (2017): Hata-COST231 on the ground distance, with no shadowing within 50 m."""
    if (lowest := spans.ap_height_m.min()) <= 0:
        raise refusal("an AP's height", lowest, "above 0 for path_loss = three-slope")
    log_mhz, km = np.log10(spans.carrier_hz / 1e6), spans.ground_m / 1e3
    at_1km_db = 46.3 + 33.9 * log_mhz - 13.82 * np.log10(spans.ap_height_m)
    at_1km_db = at_1km_db - (1.1 * log_mhz - 0.7) * spans.user_height_m + 1.56 * log_mhz - 0.8
    loss_db = at_1km_db + 15 * np.log10(np.maximum(km, 0.05)) + 20 * np.log10(np.maximum(km, 0.01))
    return PathGains(-loss_db, (km > 0.05).astype(float))


@dataclass(frozen=True)
class Tr38901:
    """A scenario of 3GPP TR 38.901, Tables 7.4.1-1 and 7.4.2-1."""

    losses_db: Callable[[Spans], tuple[Floats, Floats]]
    """With a line of sight, and without."""
    sight_probability: Callable[[Floats], Floats]
    shadowing_db: tuple[float, float]

    def __call__(self, spans: Spans, rng: np.random.Generator) -> PathGains:
        if not 0.5e9 <= spans.carrier_hz <= 100e9:
            raise refusal("carrier_hz", spans.carrier_hz, "from 5e8 to 1e11 for TR 38.901's laws")
        clear_db, blocked_db = self.losses_db(spans)
        in_sight = rng.random(spans.ground_m.shape) < self.sight_probability(spans.ground_m)
        loss_db = np.where(in_sight, clear_db, np.maximum(clear_db, blocked_db))
        return PathGains(-loss_db, np.where(in_sight, *self.shadowing_db), in_sight)


def _street_losses_db(spans: Spans) -> tuple[Floats, Floats]:
    ap_m, user_m = spans.ap_height_m, spans.user_height_m
    for key, heights_m in [("ap_height_m", ap_m), ("user_height_m", user_m)]:
        if (lowest := heights_m.min()) <= 1:
            raise refusal(key, lowest, "above 1 for path_loss = umi; TR 38.901 has 10 and 1.5")
    log_m, log_ghz = np.log10(spans.direct_m), np.log10(spans.carrier_hz / 1e9)
    breakpoint_m = 4 * (ap_m - 1) * (user_m - 1) * spans.carrier_hz / LIGHT_M_S
    far_db = 40 * log_m - 9.5 * np.log10(breakpoint_m**2 + (ap_m - user_m) ** 2)
    clear_db = 32.4 + 20 * log_ghz + np.where(spans.ground_m <= breakpoint_m, 21 * log_m, far_db)
    return clear_db, 22.4 + 35.3 * log_m + 21.3 * log_ghz - 0.3 * (user_m - 1.5)


def _street_sight(ground_m: Floats) -> Floats:
    near = np.minimum(18 / ground_m, 1)
    return np.asarray(near + np.exp(-ground_m / 36) * (1 - near))


def _office_losses_db(spans: Spans) -> tuple[Floats, Floats]:
    log_m, log_ghz = np.log10(spans.direct_m), np.log10(spans.carrier_hz / 1e9)
    return 32.4 + 17.3 * log_m + 20 * log_ghz, 17.3 + 38.3 * log_m + 24.9 * log_ghz


def _office_sight(
    ground_m: Floats, near: tuple[float, float], far: tuple[float, float], share: float
) -> Floats:
    """`near` and `far` each have the distance at which a decay begins, and its length."""
    close, distant = (np.exp(-np.maximum(ground_m - at, 0) / length) for at, length in (near, far))
    return np.where(ground_m < far[0], close, share * distant)


_MIXED_OFFICE = partial(_office_sight, near=(1.2, 4.7), far=(6.5, 32.6), share=0.32)
_OPEN_OFFICE = partial(_office_sight, near=(5, 70.8), far=(49, 211.7), share=0.54)
LAWS: dict[str, Callable[[Spans, np.random.Generator], PathGains]] = {
    "three-slope": three_slope,
    "umi": Tr38901(_street_losses_db, _street_sight, (4, 7.82)),
    "indoor-mixed": Tr38901(_office_losses_db, _MIXED_OFFICE, (3, 8.03)),
    "indoor-open": Tr38901(_office_losses_db, _OPEN_OFFICE, (3, 8.03)),
}
PATH_LOSS = Role("path loss", ("ap_xyz_m", "user_xyz_m", "rng"), (LOG_DISTANCE, *LAWS))


def has_own_shadowing(law: str) -> bool:
    return isinstance(LAWS.get(law), Tr38901)


def widest_shadowing_db(law: str, shadowing_db: float) -> float:
    return max(own.shadowing_db) if isinstance(own := LAWS.get(law), Tr38901) else shadowing_db


def register_path_loss(name: str, function: Function) -> None:
    """Let scenarios take their path gains from `function(ap_xyz_m, user_xyz_m, rng)`.

    It is chosen with `path_loss=name`. It gets the positions [ap, 3] and [user, 3], and returns
    the path gain in dB [ap, user], to which the scenario adds its `shadowing_db`. Further
    parameters with defaults become keys, as in "name:exponent=3".
    """
    PATH_LOSS.register(name, function)


def own_gains(
    law: Plugin, area: Area, ap_xyz: Floats, user_xyz: Floats, seed: np.random.SeedSequence
) -> PathGains:
    """With wrap-around it is called for each copy of the users, and a link takes the nearest."""
    shifts_m = [
        area.offsets_m(ap_xyz, user_xyz, axis) - (user_xyz[:, axis] - ap_xyz[:, axis, None])
        for axis in (0, 1)
    ]
    copies = np.rint(shifts_m[0] / area.sides_m[0]) + 1j * np.rint(shifts_m[1] / area.sides_m[1])
    gain_db = np.empty(copies.shape)
    for copy in np.unique(copies):
        moved = user_xyz + np.append(area.sides_m * [copy.real, copy.imag], 0)
        returned = law(ap_xyz.copy(), moved, np.random.default_rng(seed))
        with law.blamed():
            axes = [("ap", len(ap_xyz)), ("user", len(user_xyz))]
            np.copyto(
                gain_db, checked_array("gain_db", returned, float, axes), where=copies == copy
            )
    with law.blamed():
        require_everywhere("gain_db", gain_db, gain_db < np.inf, "a number, or -inf for no link")
        if gain_db.min() > 0:
            raise ValueError(
                "all its gains are above 0 dB; return the gain, which is minus the loss"
            )
    return PathGains(gain_db)
