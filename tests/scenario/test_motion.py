# SPDX-License-Identifier: GPL-3.0-or-later
"""Gains that follow moving users."""

import pickle

import numpy as np
import pytest

from support.networks import town


@pytest.mark.parametrize("wrap_around", [True, False])
def test_gains_follow_the_users(wrap_around):
    speeds = [0, 1, 10, 30, 100]
    network = town(speed_m_s=speeds, shadowing_db=0, wrap_around=wrap_around).drop()
    assert network.doppler == pytest.approx(np.array(speeds) * 2e9 / 299_792_458 * 1e-3 / 42)
    np.testing.assert_array_equal(network.at(99).gain_db, network.gain_db)
    step = (network.at(100).user_xyz_m - network.user_xyz_m + 150) % 300 - 150
    assert np.linalg.norm(step, axis=1) == pytest.approx(np.array(speeds) / 10)

    later = network.at(10**6)
    assert np.all((later.user_xyz_m >= 0) & (later.user_xyz_m <= 300))
    apart = later.ap_xyz_m[:, None] - later.user_xyz_m
    distance = np.linalg.norm((apart + 150) % 300 - 150 if wrap_around else apart, axis=2)
    noise_dbm = -174 + 10 * np.log10(20e6) + 7
    np.testing.assert_allclose(later.gain_db, -30.5 - 36.7 * np.log10(distance) - noise_dbm)
    np.testing.assert_array_equal(later.pilot_index, network.pilot_index)
    np.testing.assert_array_equal(
        pickle.loads(pickle.dumps(network)).at(10**6).gain_db, later.gain_db
    )


def test_shadowing_keeps_its_spread_and_halves_its_correlation_in_nine_metres():
    keys = {"aps": 100, "antennas_per_ap": 1, "users": 20, "path_loss_exponent": 0}
    network = town(speed_m_s=10, **keys).drop()
    shadowing = np.array([network.at(100 * metre).gain_db for metre in range(60)])
    shadowing -= shadowing.mean()
    assert shadowing.std(axis=(1, 2)) == pytest.approx(4, rel=0.08)
    assert np.mean(shadowing[9:] * shadowing[:-9]) / 16 == pytest.approx(0.5, abs=0.07)
