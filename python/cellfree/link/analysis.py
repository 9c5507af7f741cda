# SPDX-License-Identifier: GPL-3.0-or-later
"""The analysis of Shakya and Ali's paper, by its equation and table numbers.

Channels and estimates are [block, user, antenna] with the square root of the power included,
as in `Channel.state` and `Result.estimate`. `selected` is [block, user, ap], by default all
APs. `z` is the diagonal of Z, noise plus estimation error: a number or [block, antenna].
SINRs are linear, [block, user].
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import cellfree_python as native
from ..model.checks import checked_array, count_in, refusal
from ..model.network import Network
from .arrays import Receiver, Result
from .meter import spectral_efficiency

Sinr = NDArray[np.float64]
_ANY_LINKS = [("block", None), ("user", None), ("antenna", None)]


def stage0_sinr(channel: ArrayLike, estimate: ArrayLike, selected: ArrayLike = True) -> Sinr:
    """Equation 4: the SINR of matched filtering on the selected APs, on the true channel.

    |v_k^H g_k|^2 / (sum over i != k of |v_k^H g_i|^2 + |v_k|^2)
    """
    g, g_hat, mask = _links(channel, estimate, selected)
    v = g_hat * mask
    own, others = _own_and_others(v, g)
    return _ratio(own, others.sum(2) + (abs(v) ** 2).sum(2))


def cancellation_sinr(
    channel: ArrayLike,
    estimate: ArrayLike,
    symbol_error: ArrayLike,
    selected: ArrayLike = True,
    power_mw: ArrayLike = 1,
) -> Sinr:
    """Equation 5: the paper's SINR after a stage that left mean square `symbol_error`.

    With sums over user k's selected APs, and c the estimation error:

        |g_k|^4 / (sum over i != k of |g_k^H g_i|^2 symbol_error_i
                   + sum over i of (p_k / p_i) |c_k^T c_i|^2 + |v_k|^2)

    It is an ideal figure: it combines with the true channel, and drops the terms of first order
    in c. The paper sums the second term over k too, which is the user itself; here k is fixed.
    `symbol_error` and `power_mw` are each a number, [user] or [block, user].
    """
    g, g_hat, mask = _links(channel, estimate, selected)
    left = _spread("symbol_error", symbol_error, g.shape[:2])[:, None]
    power = _spread("power_mw", power_mw, g.shape[:2], positive=True)
    own, others = _own_and_others(g * mask, g)
    error = g_hat - g
    residual = abs(error * mask @ error.swapaxes(1, 2)) ** 2 * power[..., None] / power[:, None]
    return _ratio(own, (others * left + residual).sum(2) + (abs(g_hat * mask) ** 2).sum(2))


def sum_spectral_efficiency(network: Network, sinr: ArrayLike) -> float:
    """Equation 6: the sum over users of (1 - tau_p / tau_c) E log2(1 + SINR), in bit/s/Hz."""
    return float(spectral_efficiency(network, sinr).sum())


def mmse_sinr(estimate: ArrayLike, z: ArrayLike = 1, as_printed: bool = False) -> Sinr:
    """Equation 7: MMSE's predicted SINR, 1 / (1 - [G^H (G G^H + Z)^-1 G]_kk) - 1.

    The paper leaves out the - 1; `as_printed` does too.
    """
    return _receive("mmse", estimate, z, True).sinr.astype(np.float64) + bool(as_printed)


def ideal_sinr(estimate: ArrayLike, z: ArrayLike = 1, selected: ArrayLike = True) -> Sinr:
    """Equation 8: |v_k|^4 / (v_k^H Z v_k), with all interference gone by assumption.

    With all APs it is the paper's full interference cancellation, F-IC.
    """
    return _receive("f-ic", estimate, z, selected).ideal.astype(np.float64)


def multiplications(
    aps: int, users: int, selected_aps: float, stages: int = 10
) -> dict[str, float]:
    """Table III: complex multiplications per symbol time, as the paper counts them.

    It charges MMSE an inversion per user and symbol, although weights are made once per block.
    Its `stages` include the first filtering.
    """
    m, k = count_in("aps", aps, 1, 10**9), count_in("users", users, 1, 10**9)
    mu = native.real_number("selected_aps", selected_aps)
    if not 0 < mu <= m:
        raise refusal("selected_aps", selected_aps, f"above 0 and at most aps = {m}")
    cancelling = (count_in("stages", stages, 1, 10**9) - 1) * 2 * k * mu
    inversions, ranking = k * (m**2 + k * m + m), m * math.log2(m)
    return {
        "mmse": k * m + inversions,
        "mmse-sic": k * m + k / 2 * inversions,
        "japsic-theta": k * mu + cancelling,
        "japsic-mu": k * mu + cancelling + ranking,
        "uc": k * mu + ranking,
        "mf": k * m,
    }


def backhaul_scalars(aps: int, users: int, tau_c: int) -> dict[str, float]:
    """Complex scalars that the APs send to the CPU, as the paper counts them.

    Every receiver needs the `samples` of each block. The paper charges the `statistics` to MMSE
    alone, but the MMSE estimator in front of JAPSIC needs the same large-scale gains.
    """
    m, k = count_in("aps", aps, 1, 10**9), count_in("users", users, 1, 10**9)
    return {"samples": count_in("tau_c", tau_c, 1, 10**9) * m, "statistics": k * m / 2}


def mean_selected_aps(selected: ArrayLike) -> float:
    """Step 7 of Table I: the mean over blocks and users of the number of selected APs."""
    mask = checked_array("selected", np.asarray(selected).astype(np.uint8), np.uint8, _ANY_LINKS)
    return float(mask.sum(2).mean())


def _spread(key: str, values: ArrayLike, shape: tuple[int, ...], positive: bool = False) -> Sinr:
    array = checked_array(key, np.asarray(values) * 1, np.float64, None)
    if not np.all(np.isfinite(array) & (array > 0 if positive else array >= 0)):
        raise refusal(key, values, "finite and " + ("above 0" if positive else "0 or more"))
    try:
        return np.broadcast_to(array, shape)
    except ValueError:
        raise ValueError(f"{key} has shape {list(array.shape)}: must fit {list(shape)}") from None


def _links(
    channel: ArrayLike, estimate: ArrayLike, selected: ArrayLike
) -> tuple[NDArray[Any], NDArray[Any], NDArray[np.bool_]]:
    g_hat = checked_array("estimate", estimate, np.complex128, _ANY_LINKS)
    axes = [(name, length) for (name, _), length in zip(_ANY_LINKS, g_hat.shape, strict=True)]
    g = checked_array("channel", channel, np.complex128, axes)
    return g, g_hat, _spread("selected", selected, g.shape) > 0


def _own_and_others(v: NDArray[Any], g: NDArray[Any]) -> tuple[Sinr, Sinr]:
    """|v_k^H g_i|^2: its diagonal [block, k], and the rest [block, k, i]."""
    power = abs(v.conj() @ g.swapaxes(1, 2)) ** 2
    return power.diagonal(0, 1, 2), power * (1 - np.eye(g.shape[1]))


def _ratio(signal: Sinr, disturbance: Sinr) -> Sinr:
    return np.asarray(signal / np.where(disturbance > 0, disturbance, np.inf), np.float64)


def _receive(name: str, estimate: ArrayLike, z: ArrayLike, selected: ArrayLike) -> Result:
    """The kernels hold equations 7 and 8, so this runs them on a block of one symbol."""
    _, g_hat, mask = _links(estimate, estimate, selected)
    blocks, users, antennas = g_hat.shape
    noise = _spread("z", np.real(np.asarray(z)), (blocks, antennas), positive=True)
    network = Network.from_pilots(np.ones((1, users)), antennas, tau_c=2)
    state = np.concatenate([g_hat * mask, noise[:, None]], axis=1)
    return Receiver(network, name).process(state[:, :-1].sum(1, keepdims=True).repeat(2, 1), state)
