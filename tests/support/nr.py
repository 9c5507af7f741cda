# SPDX-License-Identifier: GPL-3.0-or-later
"""The QAM of 3GPP TS 38.211 in plain NumPy."""

import numpy as np


def axis_levels(bits):
    """One axis's bits [..., bit], signs first, to its level before scaling."""
    level = 0
    for place, bit in enumerate(np.moveaxis(bits, -1, 0)[::-1]):
        level = (1 - 2.0 * bit) * (2**place - level)
    return level


def qam(bits, qm):
    grouped = bits.reshape(*bits.shape[:-1], -1, qm)
    scale = np.sqrt(1.5 / (2**qm - 1))
    return scale * (axis_levels(grouped[..., ::2]) + 1j * axis_levels(grouped[..., 1::2]))


def awgn_llrs(bits, qm, snr_db, rng):
    """Exact ln P(1) / P(0) of these bits, sent as QAM at this Es/N0."""
    sent, variance = qam(bits, qm), 10 ** (-np.asarray(snr_db)[..., None, None] / 10)
    axes = np.stack([sent.real, sent.imag], -1)[..., None]
    received = axes + np.sqrt(variance[..., None] / 2) * rng.standard_normal(axes.shape)
    labels = np.arange(2 ** (qm // 2))[:, None] >> np.arange(qm // 2) & 1
    levels = axis_levels(labels) * np.sqrt(1.5 / (2**qm - 1))
    likelihood = np.exp(-((received - levels) ** 2) / variance[..., None]) + 1e-300
    llrs = np.log(likelihood @ labels) - np.log(likelihood @ (1 - labels))
    return llrs.swapaxes(-1, -2).reshape(bits.shape)
