# SPDX-License-Identifier: GPL-3.0-or-later
"""The link meter's figures, on arrays."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import cellfree_python as native
from ..model.checks import add_counts, checked_array
from ..model.network import Network
from .arrays import checked_symbols


@dataclass(frozen=True, eq=False)
class Measurement:
    """Measured figures. They are None without blocks, or below 3 data symbols per block."""

    sinr: NDArray[np.float32] | None
    """[block, user], linear."""
    user_se: NDArray[np.float64] | None
    """[user], in bit/s/Hz, averaged over the blocks."""
    sum_se: float | None
    blocks: int
    bad_blocks: int
    """Blocks with NaN, infinity or only zeros. They count with a SINR of 0."""
    kind: str = "measured"


def measure(
    network: Network, symbols: ArrayLike, data: ArrayLike, predicted: ArrayLike | None = None
) -> Measurement:
    """Compare received symbols with the sent data, both [block, tau_c - tau_p, user].

    Per block and user it fits one complex gain g to x = g s + residual. With n symbols and
    ratio = |g|^2 sum |s|^2 / sum |x - g s|^2, the SINR is max(((n - 2) ratio - 1) / n, 0).

    A `LinkWarning` says if the result is far below the `predicted` SINR (`Result.sinr`). Without
    that, it only warns of symbols that have nothing to do with the data.
    """
    native.require_network(network)
    received = checked_symbols("symbols", symbols, network)
    blocks = len(received)
    sent = checked_symbols("data", data, network, blocks)
    sinr = np.empty((blocks, network.users), np.float32)
    if predicted is not None:
        axes = [("block", blocks), ("user", network.users)]
        predicted = checked_array("predicted", predicted, np.float32, axes)
    counts = native.SinrMeter(network.size).measure(received, sent, predicted, sinr)
    add_counts(Counter(), counts)
    if counts["unmeasured_blocks"] or not blocks:
        return Measurement(None, None, None, blocks, counts["bad_blocks"])
    tally = native.Tally(network.size, "measured")
    tally.add(sinr)
    mean = tally.average()
    return Measurement(sinr, mean.user_se, mean.sum_se, blocks, counts["bad_blocks"])


def spectral_efficiency(network: Network, sinr: ArrayLike) -> NDArray[np.float64]:
    """Each user's SE in bit/s/Hz, of the same kind as the linear `sinr` [block, user].

    SE = the data symbols' share of tau_c, times the mean over blocks of log2(1 + SINR).
    """
    native.require_network(network)
    values = checked_array("sinr", sinr, np.float32, [("block", None), ("user", network.users)])
    tally = native.Tally(network.size, "")
    if not len(values) or not tally.add(values):
        raise ValueError("sinr must hold at least one block of finite linear values, 0 or more")
    return tally.average().user_se


def count_errors(
    network: Network,
    symbols: ArrayLike,
    data: ArrayLike,
    variance: ArrayLike | None = None,
    first_block: int = 0,
) -> dict[str, Any]:
    """The error meter's figures, from arrays [block, tau_c - tau_p, user].

    The keys are `bits`, `bit_errors`, `ber`, `symbols`, `symbol_errors`, `ser` and `evm`. With
    `variance` (`Result.variance`) there are also `implied_ber`, the error rate that the LLRs
    expect, and `llr_rate`, their bit-wise mutual information in bit/s/Hz. What does not apply is
    None. `users` lists the same for each user. `first_block` matters if the modulation changes.
    """
    native.require_network(network)
    received = checked_symbols("symbols", symbols, network)
    sent = checked_symbols("data", data, network, len(received))
    if variance is not None:
        variance = checked_symbols("variance", variance, network, len(received), np.float32)
    counter = native.ErrorCounter(network.size)
    first, counts = native.natural_number("first_block", first_block), Counter[str]()
    for now, part in network._by_modulation(first, len(received)):
        variances = None if variance is None else variance[part]
        add_counts(counts, counter.add(now, received[part], sent[part], variances))
    unused = np.empty((len(received), network.users), np.float32)
    doubts = native.SinrMeter(network.size).measure(received, sent, None, unused)
    add_counts(counts, {"degraded_blocks": doubts["degraded_blocks"]})
    return counter.of_all() | {"users": [counter.of_user(k) for k in range(network.users)]}


def llrs(
    network: Network, symbols: ArrayLike, variance: ArrayLike, user: int, first_block: int = 0
) -> NDArray[np.float32]:
    """One user's ln P(1) / P(0) as [block, tau_c - tau_p, bit], the most significant bit first.

    If the modulation changes over time, `first_block` says which blocks these are. They must all
    have one number of bits per symbol.
    """
    native.require_network(network)
    received = checked_symbols("symbols", symbols, network)
    variances = checked_symbols("variance", variance, network, len(received), np.float32)
    first, counts = native.natural_number("first_block", first_block), Counter[str]()
    parts = list(network._by_modulation(first, len(received)))
    bits, *later = [len(now.points(user)).bit_length() - 1 for now, _ in parts]
    for other, (_, part) in zip(later, parts[1:], strict=True):
        if other != bits:
            raise ValueError(
                f"user {user} goes from {bits} to {other} bits per symbol at block "
                f"{first + part.start}: take those blocks in another call, with first_block"
            )
    result = np.empty((len(received), network.data_symbols, bits), np.float32)
    for now, part in parts:
        arrays = received[part], variances[part], result[part]
        add_counts(counts, native.fill_llrs(now, int(user), *arrays))
    return result
