# SPDX-License-Identifier: GPL-3.0-or-later
"""Where a burst lies in a recording, and how long it is."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import cellfree_python as native
from ..model.checks import checked_array, refusal
from ..model.network import Network

# A symbol belongs to the burst if it has this share of the burst's power above the noise.
PRESENT = 0.3
LARGEST = 1e15  # As for every block
CLICK_SHARE = 1 / 32


@dataclass(frozen=True)
class Burst:
    """Where an OFDM burst begins in a recording, and how long it is."""

    start: int
    """Its first sample."""
    symbols: int
    """The whole OFDM symbols that follow its preamble or training."""


def find_burst(network: Network, samples: ArrayLike) -> Burst | None:
    """The first burst in samples [time, antenna] of any scale, or None.

    Its start comes from `burst_detector`'s search and its end from its power, so the network's
    `tau_c` need not be right yet.
    """
    native.require_network(network)
    axes = [("time", None), ("antenna", network.antennas)]
    stream = checked_array("samples", samples, np.complex64, axes)
    for time, antenna in np.argwhere(~(abs(stream) < LARGEST))[:1]:
        key = f"sample {time} of antenna {antenna}"
        raise refusal(key, complex(stream[time, antenna]), f"finite and below {LARGEST:g}")
    start, ofdm = native.first_burst(network, stream), network.ofdm
    if start is None or ofdm is None:
        return None

    size, lead = ofdm.fft_size, ofdm.prefix_samples // 2
    used = np.isin(np.arange(size), ofdm.bins)
    empty = ~used & (np.arange(size) > 0)  # Radios leak into bin 0.

    def power(end: int, spared: int = 0) -> NDArray[np.float64]:
        """[bin, antenna] of the symbol that ends here, less its `spared` largest samples."""
        window = stream[max(end - lead - size, 0) : end - lead].astype(complex)
        if len(window) < size:
            return np.zeros((size, network.antennas))
        np.put_along_axis(window, np.argsort(-abs(window), axis=0)[:spared], 0, axis=0)
        return np.asarray(abs(np.fft.fft(window, axis=0)) ** 2)

    prefixes = ofdm.training_prefixes or [ofdm.prefix_samples]
    ends = start + np.cumsum(np.add(prefixes, size))
    sync = np.mean([power(end) for end in ends], axis=0)
    heard = sync[used].mean(0)
    weights = np.divide(1, heard, np.zeros_like(heard), where=heard > 0)
    noise = (sync[empty] @ weights).mean() if empty.any() else 0.0

    step = size + ofdm.prefix_samples

    def signal(symbol: int) -> float:
        without_clicks = power(ends[-1] + (symbol + 1) * step, int(CLICK_SHARE * size))
        return float((without_clicks[used] @ weights).mean() - noise)

    # Users who train in turn are louder together, and a shared preamble may be too.
    least = PRESENT * max(signal(0), 0.5 * (heard @ weights - noise))
    symbols = 0
    while least > 0 and signal(symbols) > least:
        symbols += 1
    # The next burst may follow too closely for the power to show it.
    rest = stream[ends[-1] : ends[-1] + (symbols + 1) * step + (ends[-1] - start)]
    following = native.first_burst(network, rest)
    return Burst(
        start, symbols if following is None else min(symbols, max(following + lead, 0) // step)
    )
