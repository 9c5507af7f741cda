# SPDX-License-Identifier: GPL-3.0-or-later
"""From the APs' samples to the users' symbols."""

from __future__ import annotations

import warnings
from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ... import cellfree_python as native
from ...model.checks import LinkWarning, add_counts, allocate, checked_array, refusal
from ...model.network import Network
from ..arrays import first_of
from .precoder import Precoding

Samples = NDArray[np.complex64]
WRONG_MEAN_NOTE = (
    "without downlink_pilots the users take the mean gain of perfect radios on a steady channel, "
    "and lose bits where the true one differs; the achieved SE counts that"
)


class DownlinkChannel:
    """The fading of a `Channel` with the same seed, from the APs to the users.

    It adds unit noise, the radios' faults, their chains' mismatch and the APs' calibration.
    """

    def __init__(self, network: Network, seed: int = 0, threads: int = 1) -> None:
        native.require_network(network)
        self.network = network.downlink
        self.counts: Counter[str] = Counter()
        self._next_block = {"transmit": 0, "gains": 0}
        seed = native.natural_number("seed", seed)
        self._kernel = native.DownlinkKernel(self.network, seed, threads)

    def transmit(self, samples: ArrayLike, first_block: int | None = None) -> Samples:
        """A precoder's samples to the users' [block, downlink_pilots + tau_d, user].

        It goes on from its last block unless given `first_block`.
        """
        link = self.network
        sent = _checked_rows("samples", samples, link, ("antenna", link.antennas))
        received = allocate("the users' samples", (*sent.shape[:2], link.users), np.complex64)
        first = self._take("transmit", first_block, len(sent))
        add_counts(self.counts, self._kernel.transmit(first, sent, received))
        return received

    def gains(self, weights: ArrayLike, first_block: int | None = None) -> Samples:
        """A precoder's weights to the true gains [block, hearer, user], in the middle of the data.

        It goes on from the last block of its own last call unless given `first_block`.
        """
        users = self.network.users
        axes = [("block", None), ("user", users), ("antenna", self.network.antennas)]
        checked = checked_array("weights", weights, np.complex64, axes)
        gains = allocate("the gains", (len(checked), users, users), np.complex64)
        self._kernel.gains(self._take("gains", first_block, len(gains)), checked, gains)
        return gains

    def soundings(self, block: int = 0) -> Samples:
        """[sender, hearer]: what the antennas hear of each other when they calibrate."""
        heard = allocate("the soundings", (self.network.antennas,) * 2, np.complex64)
        self._kernel.sound(native.natural_number("block", block), heard)
        return heard

    def mismatch(self, blocks: int, first_block: int = 0) -> Samples:
        """[block, antenna]: the true transmit over receive gain that calibration leaves."""
        shape = (native.natural_number("blocks", blocks), self.network.antennas)
        left = allocate("the mismatch", shape, np.complex64)
        self._kernel.mismatch(native.natural_number("first_block", first_block), left)
        return left

    def _take(self, call: str, first_block: int | None, blocks: int) -> int:
        first = first_of(first_block, self._next_block[call])
        self._next_block[call] = first + blocks
        return first


def estimate_mismatch(soundings: ArrayLike) -> NDArray[np.complex128]:
    """Each antenna's transmit over receive gain, from `soundings` [sender, hearer] in unit noise.

    A sounding is what one antenna hears when another sends 1, or 0 if it was not taken. A factor
    that all antennas share cannot be found.
    """
    heard = checked_array(
        "soundings", soundings, np.complex64, [("sender", None), ("hearer", None)]
    )
    if not 0 < len(heard) == heard.shape[1] or not np.isfinite(heard).all():
        raise ValueError("soundings must be finite, with a row and a column for each antenna")
    return np.array(native.estimate_mismatch(heard))


@dataclass(frozen=True, eq=False)
class Equalised:
    """What the users made of their samples."""

    symbols: Samples
    """[block, tau_d, user], with unit gain as far as each user knows."""
    sinr: NDArray[np.float32]
    """[block, user]: the SINR that each user predicts, linear."""
    variance: NDArray[np.float32]
    """[block, tau_d, user]: one over that."""


def equalise(network: Network, received: ArrayLike, told: Precoding | None = None) -> Equalised:
    """Each user divides its samples by its gain, as the downlink pilots show it.

    Without those it takes the mean gain in `told`, the precoder's result for the same blocks.
    """
    native.require_network(network)
    link = network.downlink
    heard = _checked_rows("received", received, link, ("user", link.users))
    means = {}
    if not link.downlink_pilots:
        if not isinstance(told, Precoding):
            raise refusal("told", told, "what Precoder.process returns, without downlink_pilots")
        if not link.is_reciprocal:
            warnings.warn(WRONG_MEAN_NOTE, LinkWarning, stacklevel=2)
        axes = [("block", len(heard)), ("user", link.users)]
        means["mean_gain"] = checked_array("told.mean_gain", told.mean_gain, np.complex64, axes)
        means["mean_sinr"] = checked_array("told.sinr", told.sinr, np.float32, axes)
    symbols = allocate("the symbols", (len(heard), link.tau_d, link.users), np.complex64)
    sinr, variance = np.empty((len(heard), link.users), "f4"), np.empty(symbols.shape, "f4")
    counts = native.equalise(link.size, received=heard, symbols=symbols, sinr=sinr, **means)
    add_counts(Counter(), counts)
    native.error_variances(sinr, variance)
    return Equalised(symbols, sinr, variance)


def _checked_rows(
    key: str, values: ArrayLike, link: Network, last: tuple[str, int]
) -> NDArray[Any]:
    times = ("downlink_pilots + tau_d", link.downlink_pilots + link.tau_d)
    return checked_array(key, values, np.complex64, [("block", None), times, last])
