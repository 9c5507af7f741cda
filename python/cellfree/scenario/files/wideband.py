# SPDX-License-Identifier: GPL-3.0-or-later
"""Channels per subcarrier or per path, as the taps that the emulator plays under OFDM."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ... import cellfree_python as native
from ...model.ofdm import Ofdm
from ..geometry import Floats
from .axes import Layout
from .members import Array

Complexes = NDArray[np.complex64]
CLOSE_DB, USABLE_DB = -50, -20
"""The fit ends once its error is close, and is refused unless that is usable."""
# A delay between samples needs taps on both sides of it.
MARGIN = 8
# Without this loading, the taps would amplify what lies outside the band.
LOADING = 1e-7


@dataclass(frozen=True)
class Taps:
    values: Complexes
    """[block, tap, antenna, user]"""
    delays: Floats
    """[tap], in samples."""
    error_db: float
    power: Floats
    """[1, antenna, user]: the mean over blocks and subcarriers."""


def band(ofdm: Ofdm) -> NDArray[np.int64]:
    """The subcarriers from the lowest to the highest in use, counted from the carrier."""
    signed = (np.array(ofdm.bins) + ofdm.fft_size // 2) % ofdm.fft_size - ofdm.fft_size // 2
    return np.arange(signed.min(), signed.max() + 1)


def from_subcarriers(responses: Complexes, ofdm: Ofdm) -> Taps:
    """`responses` is [block, subcarrier, antenna, user], with the carrier in the middle."""
    count = responses.shape[1]
    if count < len(ofdm.bins):
        raise ValueError(
            f"has {count} subcarriers, but a slot uses {len(ofdm.bins)}; lower blocks_per_slot or "
            "subcarriers_per_block"
        )
    offsets = np.arange(count) - count // 2
    used = np.isin(offsets, band(ofdm))
    return _fitted(responses[:, used], offsets[used], ofdm)


def from_paths(gains: Complexes, delays_s: Floats, ofdm: Ofdm) -> Taps:
    """`gains` is [block, path, antenna, user], and `delays_s` the same without blocks.

    Ray tracers mark a path that does not exist with a negative delay, or with NaN.
    """
    exists = delays_s >= 0
    if np.nan_to_num(gains[:, ~exists]).any():
        raise ValueError("has a gain on a path whose delay in path_delays is negative or NaN")
    gains = np.where(exists, gains, 0)
    delays_s = np.where(gains.any(axis=0), delays_s, 0)
    if (last_s := delays_s.max()) > (guard_s := ofdm.guard_samples / ofdm.sample_rate_hz):
        raise ValueError(
            f"has a path with a delay of {last_s:.3g} s, but guard_samples = {ofdm.guard_samples} "
            f"holds {guard_s:.3g} s; path_delays must be in seconds"
        )
    offsets = band(ofdm)
    shape = (len(gains), len(offsets), *gains.shape[2:])
    native.require_memory(48.0 * np.prod(shape, dtype=float), "its response on all subcarriers")
    responses = np.empty(shape, np.complex64)
    for index, hertz in enumerate(offsets * ofdm.subcarrier_spacing_hz):
        responses[:, index] = np.einsum(
            "bpau,pau->bau", gains, np.exp(-2j * np.pi * hertz * delays_s)
        )
    return _fitted(responses, offsets, ofdm)


def arranged_delays(delays: Array, channels: Layout) -> Floats:
    """As [path, antenna, user]. DeepMIMO may list more delays than its channels have paths."""
    if np.iscomplexobj(delays):
        raise ValueError("has path_delays that are complex, but they must be times in seconds")
    lengths = {n: length for n, length in channels.lengths() if n not in ("block", "complex")}
    values = delays.squeeze()
    for names in ([*lengths], [name for name in lengths if name != "antenna"]):
        if len(names) != values.ndim:
            continue
        cut = values[tuple(slice(lengths[n] if n == "path" else None) for n in names)]
        if cut.shape == tuple(lengths[name] for name in names):
            spread = cut.reshape([lengths[name] if name in names else 1 for name in lengths])
            whole = np.broadcast_to(spread, [*lengths.values()])
            return np.asarray(Layout(whole.shape, tuple(lengths)).arranged(whole), float)
    wanted = ", ".join(f"{name} = {length}" for name, length in lengths.items())
    raise ValueError(f"has path_delays of shape {list(delays.shape)}: must be [{wanted}]")


def _fitted(responses: Complexes, offsets: NDArray[np.int64], ofdm: Ofdm) -> Taps:
    """The fewest taps whose response is close to this one, by least squares."""
    if not np.isfinite(responses).all():
        raise ValueError("must hold finite values only")
    blocks, count, *links = responses.shape
    columns = responses.swapaxes(0, 1).reshape(count, -1).astype(complex)
    energy = np.square(abs(columns)).sum(axis=0)
    # Each link counts the same, however weak it is.
    unit = columns[:, energy > 0] / np.sqrt(energy[energy > 0])
    covariance = unit @ unit.conj().T / max(unit.shape[1], 1)
    guard = ofdm.guard_samples
    lasts = np.unique(np.geomspace(min(MARGIN, max(guard, 1)), max(guard, 1), 12).round()).clip(
        0, guard
    )
    for first, last in [(0, 0), *((-min(MARGIN, guard), last) for last in lasts), (-guard, guard)]:
        delays = np.arange(first, last + 1.0)
        turns = np.exp(-2j * np.pi * np.outer(offsets, delays) / ofdm.fft_size)
        gram = turns.conj().T @ turns + LOADING * count * np.eye(len(delays))
        solver = np.linalg.solve(gram, turns.conj().T)
        miss = np.eye(count) - turns @ solver
        error_db = 10 * np.log10(max(np.vdot(miss, miss @ covariance).real, 1e-10))
        if error_db < CLOSE_DB:
            break
    if error_db > USABLE_DB:
        raise ValueError(
            f"changes too fast across its subcarriers for delays within guard_samples = {guard}: "
            f"the fit's error is {error_db:.0f} dB. Check file_axes and subcarrier_spacing_hz, or "
            "raise guard_samples"
        )
    values = (solver @ columns).reshape(len(delays), blocks, *links).swapaxes(0, 1)
    power = energy.reshape(blocks, *links).mean(axis=0, keepdims=True) / count
    return Taps(np.ascontiguousarray(values, np.complex64), delays, float(error_db), power)
