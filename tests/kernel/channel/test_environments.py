# SPDX-License-Identifier: GPL-3.0-or-later
"""Rician fading and moving users, against closed forms."""

import numpy as np
import pytest
from gnuradio import cellfree
from scipy.special import j0

from support import assert_close, transmit
from support.networks import flat, town


@pytest.mark.parametrize("random_phase", [False, True])
@pytest.mark.parametrize("k_db", [-5, 3, 15])
def test_rician_moments(k_db, random_phase):
    network = flat(rician_k_db=k_db, los=np.full((50, 20, 1), 1j), random_los_phase=random_phase)
    h, k = cellfree.Channel(network).state(400)[:, :-1], 10 ** (k_db / 10)
    assert h.mean() == pytest.approx(0 if random_phase else 1j * np.sqrt(k / (k + 1)), abs=0.008)
    assert np.mean(abs(h) ** 2) == pytest.approx(1, abs=0.008)
    assert np.mean(abs(h) ** 4) == pytest.approx((k**2 + 4 * k + 2) / (k + 1) ** 2, rel=0.015)


@pytest.mark.unsanitized
def test_doppler_autocorrelation_across_blocks(target):
    doppler = np.repeat([0.002, 0.01], 20)
    h = cellfree.Channel(flat(100, 40, doppler=doppler), seed=3).state(40, 10**9)[:, :-1]
    for users in (slice(20), slice(20, 40)):
        for lag in range(0, 20):
            sampled = np.mean(h[lag:, users] * h[: 40 - lag, users].conj())
            expected = j0(2 * np.pi * doppler[users][0] * 21 * lag)
            assert sampled == pytest.approx(expected, abs=0.07)
    assert np.mean(abs(h) ** 4) == pytest.approx(2, abs=0.12)
    assert abs(np.mean(h[:, :, 1:] * h[:, :, :-1].conj())) < 0.04


def test_doppler_inside_a_block_joins_the_next(target):
    network = flat(3000, 1, tau_c=61, doppler=0.02, power_mw=1e12)
    channel = cellfree.Channel(network)
    frames = channel.transmit(np.ones((3, 60, 1)))
    assert_close(frames[:, 30], channel.state(3)[:, 0], 3e-5)
    h = frames.reshape(183, -1) / 1e6
    for lag in (1, 7, 19, 40, 70):
        sampled = np.mean(h[lag:] * h[:-lag].conj())
        assert sampled == pytest.approx(j0(2 * np.pi * 0.02 * lag), abs=0.04)
    bend = np.linalg.norm(np.diff(h, 2, axis=0), axis=1)
    assert bend.max() < 1.2 * np.median(bend)


def test_a_line_of_sight_turns_as_its_user_comes_closer():
    network = town(rician_k_db=90, speed_m_s=20, shadowing_db=0, update_blocks=2).drop()
    h = cellfree.Channel(network).state(4)[:, :5, ::2]
    now, later = (
        np.linalg.norm(
            (network.at(b).user_xyz_m[:, None] - network.ap_xyz_m + 150) % 300 - 150, axis=2
        )
        for b in (0, 2)
    )
    expected = np.exp(-2j * np.pi * (later - now) / 2 * 2e9 / 299_792_458)
    assert abs(np.angle(h[1:] / h[:-1] / expected)).max() < 0.02


def test_speed_costs_measured_se_that_the_prediction_does_not_see():
    figures = []
    for speed in (0, 30):
        network = town(speed_m_s=speed).drop()
        data, frames = transmit(network, 30)
        figures.append(
            cellfree.measure(
                network, cellfree.Receiver(network, "mmse").process(frames).symbols, data
            )
        )
    assert figures[1].sum_se < 0.8 * figures[0].sum_se
    assert "predicted SINR leaves out" in town(speed_m_s=30).notes()[0]
