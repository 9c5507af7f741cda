# SPDX-License-Identifier: GPL-3.0-or-later
"""Where a burst lies in a recording, and how long it is."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import cellfree_python as native
from .checks import checked_array
from .network import Network

# A symbol belongs to the burst if it has this share of the burst's power above the noise.
PRESENT = 0.3


@dataclass(frozen=True)
class Burst:
    start: int
    """Its first sample."""
    symbols: int
    """The whole OFDM symbols that follow its preamble or training."""


def find_burst(network: Network, samples: ArrayLike) -> Burst | None:
    """The first burst in samples [time, antenna] of any scale, or None.

    Its start comes from `burst_detector`'s search and its end from its power, so the network's
    `tau_c` need not be right yet. Bursts less than a symbol apart count as one.
    """
    native.require_network(network)
    axes = [("time", None), ("antenna", network.antennas)]
    stream = checked_array("samples", samples, np.complex64, axes)
    start, ofdm = native.first_burst(network, stream), network.ofdm
    if start is None or ofdm is None:
        return None

    size, lead = ofdm.fft_size, ofdm.prefix_samples // 2
    used = np.isin(np.arange(size), ofdm.bins)
    empty = ~used & (np.arange(size) > 0)  # Radios leak into bin 0.

    def power(end: int) -> NDArray[np.float64]:
        """[bin, antenna] of the symbol that ends here; zeros if it is not whole."""
        window = stream[max(end - lead - size, 0) : end - lead]
        if len(window) < size or not np.isfinite(window).all():
            return np.zeros((size, network.antennas))
        return np.asarray(abs(np.fft.fft(window.astype(complex), axis=0)) ** 2)

    prefixes = ofdm.training_prefixes or [ofdm.prefix_samples]
    ends = start + np.cumsum(np.add(prefixes, size))
    sync = np.mean([power(end) for end in ends], axis=0)
    heard = sync[used].mean(0)
    weights = np.divide(1, heard, np.zeros_like(heard), where=heard > 0)
    noise = (sync[empty] @ weights).mean() if empty.any() else 0.0

    step = size + ofdm.prefix_samples

    def signal(symbol: int) -> float:
        return float((power(ends[-1] + (symbol + 1) * step)[used] @ weights).mean() - noise)

    # Users who train in turn are louder together, and a shared preamble may be too.
    least = PRESENT * max(signal(0), 0.5 * (heard @ weights - noise))
    symbols = 0
    while least > 0 and signal(symbols) > least:
        symbols += 1
    return Burst(start, symbols)
