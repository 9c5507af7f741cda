# SPDX-License-Identifier: GPL-3.0-or-later
"""OFDM formats: how a slot of coherence blocks becomes a burst of time samples."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import cellfree_python as native
from .checks import checked_array, count_in, refusal

RESOURCE_BLOCKS = 24
SUBCARRIERS_PER_BLOCK = 12
SPACING_HZ = 15e3
BEACON_BLOCKS = 48
BEACON_SPACING_HZ = 2.5e6 / 64
# Filters for fractional delays, ours and those of radios, need the band's edges free.
MOST_OF_BAND = 0.89
MOST_PATHS = 16
PROFILE_SPREADS = 7  # An exponential profile has fallen by 30 dB after this many.

# IEEE 802.11a's long training symbol, on subcarriers 1 to 26 and then -26 to -1.
_WIFI_TRAINING = "+--++-+-+-----++--+-+-++++++--++-+-++++++--++-+-++++"
_WIFI_TONES = {7: 1, 21: 1, 43: -1, 57: 1}


@dataclass(frozen=True, kw_only=True, repr=False)
class Ofdm:
    """For `Network.with_ofdm`. Make one with `resource_blocks`, `for_beacon` or `wifi`."""

    fft_size: int
    prefix_samples: int
    guard_samples: int
    """Of silence, before the burst and again after it."""
    subcarriers_per_block: int
    subcarrier_spacing_hz: float
    bins: Sequence[int]
    """The FFT bin of each subcarrier, block after block."""
    sync: Sequence[complex]
    """The symbol that APs look for: a value of unit modulus per subcarrier."""
    training_prefixes: Sequence[int] = ()
    """If given, each pilot is a `sync` symbol with such a prefix, and there is no preamble."""
    tones: Sequence[complex] = ()
    """Per block, what all users send there in place of data; 0 for data."""

    def __post_init__(self) -> None:
        def store(key: str, value: object) -> None:
            object.__setattr__(self, key, value)

        def listed(key: str, dtype: type) -> list[Any]:
            return [*checked_array(key, getattr(self, key), dtype, [("value", None)]).tolist()]

        for key in ("fft_size", "prefix_samples", "guard_samples", "subcarriers_per_block"):
            store(key, native.whole_number(key, getattr(self, key)))
        key = "subcarrier_spacing_hz"
        store(key, native.real_number(key, self.subcarrier_spacing_hz))
        for key in ("bins", "training_prefixes"):
            store(key, tuple(native.whole_number(key, value) for value in listed(key, np.float64)))
        for key in ("sync", "tones"):
            store(key, tuple(listed(key, np.complex64)))
        native.check_ofdm(self)

    @classmethod
    def resource_blocks(
        cls,
        blocks: int = RESOURCE_BLOCKS,
        subcarriers_per_block: int = SUBCARRIERS_PER_BLOCK,
        subcarrier_spacing_hz: float = SPACING_HZ,
        fft_size: int | None = None,
        prefix_samples: int | None = None,
        guard_samples: int | None = None,
    ) -> "Ofdm":
        """Adjacent resource blocks around an empty centre bin, behind a Zadoff-Chu preamble.

        By default the FFT is the least power of two that leaves the band's edges free, the
        prefix is 9/128 of it as in LTE and NR, and each guard a quarter.
        """
        largest = native.max_fft_size
        across = count_in("subcarriers_per_block", subcarriers_per_block, 1, largest)
        used = across * count_in("blocks_per_slot", blocks, 1, (largest - 1) // across)
        if fft_size is None:
            fft_size = min(max(1 << math.ceil(math.log2((used + 1) / MOST_OF_BAND)), 16), largest)
        size = native.whole_number("fft_size", fft_size)
        if size <= used:
            raise refusal("fft_size", fft_size, f"above the slot's {used} subcarriers")
        index = np.arange(used)
        return cls(
            fft_size=size,
            prefix_samples=math.ceil(size * 9 / 128) if prefix_samples is None else prefix_samples,
            guard_samples=size // 4 if guard_samples is None else guard_samples,
            subcarriers_per_block=across,
            subcarrier_spacing_hz=subcarrier_spacing_hz,
            bins=((index - used // 2 + (index >= used // 2)) % size).tolist(),
            sync=np.exp(-1j * np.pi * index * (index + used % 2) / used).tolist(),
        )

    @classmethod
    def for_beacon(
        cls,
        blocks: int = BEACON_BLOCKS,
        subcarriers_per_block: int = 1,
        subcarrier_spacing_hz: float = BEACON_SPACING_HZ,
        fft_size: int | None = None,
        prefix_samples: int | None = None,
        guard_samples: int | None = None,
    ) -> "Ofdm":
        """The same with room for timing errors, for `Network.with_beacon`.

        By default a quarter of the FFT's bins or more stay free, for the radios' offsets. The
        prefix is a quarter of the FFT, and each guard three quarters.
        """
        used = count_in("blocks_per_slot", blocks, 1, native.max_fft_size // 2)
        least = max(1 << math.ceil(math.log2(used * 4 / 3)), 16)
        size = native.whole_number("fft_size", least if fft_size is None else fft_size)
        return cls.resource_blocks(
            used,
            subcarriers_per_block,
            subcarrier_spacing_hz,
            size,
            size // 4 if prefix_samples is None else prefix_samples,
            3 * size // 4 if guard_samples is None else guard_samples,
        )

    @classmethod
    def wifi(cls, users: int, sample_rate_hz: float = 20e6) -> "Ofdm":
        """802.11a's symbols, behind a long training field from each user in turn.

        The four pilot tones are the RENEW capture's. They lie on 802.11a's subcarriers, but have
        other signs, and lack its change of polarity from symbol to symbol.

        Each of the 52 subcarriers is a coherence block, by rising bin. The pilots are
        `np.repeat(np.eye(users), 2, axis=0)`.
        """
        bins = [*range(1, 27), *range(38, 64)]
        return cls(
            fft_size=64,
            prefix_samples=16,
            guard_samples=16,
            subcarriers_per_block=1,
            subcarrier_spacing_hz=native.real_number("sample_rate_hz", sample_rate_hz) / 64,
            bins=bins,
            sync=[1 if sign == "+" else -1 for sign in _WIFI_TRAINING],
            training_prefixes=[32, 0] * count_in("users", users, 1, native.max_users),
            tones=[_WIFI_TONES.get(index, 0) for index in bins],
        )

    @property
    def blocks(self) -> int:
        return len(self.bins) // self.subcarriers_per_block

    @property
    def data_blocks(self) -> list[int]:
        """Those of a slot that are not tones."""
        return [block for block in range(self.blocks) if not (self.tones and self.tones[block])]

    @property
    def sample_rate_hz(self) -> float:
        return self.fft_size * self.subcarrier_spacing_hz

    def exponential_profile(self, delay_spread_s: float) -> NDArray[np.float64]:
        """Shares of power by samples of delay, with this RMS spread, on up to 16 paths."""
        spread = native.real_number("delay_spread_s", delay_spread_s) * self.sample_rate_hz
        longest = self.guard_samples / PROFILE_SPREADS / self.sample_rate_hz
        if not 0 <= delay_spread_s <= longest:
            allowed = f"from 0 to {longest:.3g} with guard_samples = {self.guard_samples}"
            raise refusal("delay_spread_s", delay_spread_s, allowed)
        last = min(math.ceil(PROFILE_SPREADS * spread), self.guard_samples)
        paths = np.arange(0, last + 1, max(math.ceil(last / (MOST_PATHS - 1)), 1))

        def shares(ratio: Any) -> Any:
            powers = np.power.outer(ratio, np.arange(len(paths)))
            return powers / powers.sum(-1, keepdims=True)

        ratios = np.linspace(0, 1, 2001) ** 2
        spreads = np.sqrt(shares(ratios) @ paths**2 - (shares(ratios) @ paths) ** 2)
        profile = np.zeros(paths[-1] + 1)
        profile[paths] = shares(np.interp(spread, spreads, ratios))
        return profile

    def __repr__(self) -> str:
        return f"<Ofdm: {self.describe()}>"

    def describe(self) -> str:
        return (
            f"{self.blocks} blocks of {self.subcarriers_per_block} subcarriers, "
            f"FFT {self.fft_size}, prefix {self.prefix_samples}, {self.sample_rate_hz / 1e6:g} MHz"
        )
