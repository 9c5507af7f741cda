# SPDX-License-Identifier: GPL-3.0-or-later
"""Positions, gains and pilots of a drop."""

import numpy as np
import pytest
from gnuradio import cellfree

from support import transmit

load = cellfree.load_scenario
NOISE_DBM = -174 + 10 * np.log10(20e6) + 5


def ground_distance(first, second, side=None):
    shifts = [(x, y) for x in (-1, 0, 1) for y in (-1, 0, 1)] if side else [(0, 0)]
    gaps = first[:, None, None, :2] - second[None, :, None, :2] + np.array(shifts) * (side or 0)
    return np.linalg.norm(gaps, axis=3).min(2)


def shadowing_db(network, side):
    distance = np.hypot(ground_distance(network.ap_xyz_m, network.user_xyz_m, side), 10)
    return network.gain_db + NOISE_DBM + 30.5 + 36.7 * np.log10(distance)


def test_the_paper_preset(paper):
    assert (paper.aps, paper.antennas, paper.users) == (100, 100, 40)
    assert (paper.tau_c, paper.tau_p, paper.modulation) == (200, 10, "gaussian")
    assert np.bincount(paper.pilot_index).tolist() == [4] * 10
    assert set(paper.ap_xyz_m[:, 0].round(6)) == set(range(50, 1000, 100))
    same_pilot = paper.pilot_index[:, None] == paper.pilot_index
    np.testing.assert_allclose(paper.pilots.conj().T @ paper.pilots, 10 * same_pilot, atol=1e-5)
    assert load("paper", users=41).drop().tau_p == 11


@pytest.mark.parametrize("wrap_around", [True, False])
@pytest.mark.parametrize("ap_layout", ["grid", "random"])
def test_gains_follow_the_distance(ap_layout, wrap_around):
    network = load(ap_layout=ap_layout, wrap_around=wrap_around, shadowing_db=0, aps=37).drop(2)
    np.testing.assert_allclose(shadowing_db(network, wrap_around * 1000), 0, atol=1e-9)
    assert len(np.unique(network.ap_xyz_m, axis=0)) == 37


def test_shadowing_is_correlated_between_near_users_only():
    network = load(aps=6400, users=12, side_m=60).drop(1)
    shadowing = shadowing_db(network, 60)
    expected = 2 ** (-ground_distance(network.user_xyz_m, network.user_xyz_m, 60) / 9)
    np.testing.assert_allclose(shadowing.T @ shadowing / 6400, 16 * expected, atol=1.2)
    assert abs(np.mean(shadowing[1:] * shadowing[:-1])) < 0.5


def test_shadowing_keeps_its_variance_in_a_tiny_wrapped_area():
    network = load(aps=4096, users=60, side_m=5).drop()
    np.testing.assert_allclose(shadowing_db(network, 5).std(0), 4, rtol=0.06)


def test_without_shadowing_each_cell_uses_each_pilot_once():
    network = load(shadowing_db=0).drop(4)
    cells = (network.user_xyz_m[:, :2] // 500) @ [1, 2]
    for cell in range(4):
        assert network.pilot_index[cells == cell].tolist() == list(range(10))


def test_cells_fill_even_if_all_gains_are_equal():
    assert load(shadowing_db=0, path_loss_exponent=0).drop().users == 40


def test_greedy_takes_the_quietest_pilot_at_the_best_ap():
    network = load(pilot_rule="greedy", tau_p=6).drop(1)
    gain, index = 10 ** (network.gain_db / 10), network.pilot_index
    assert index[:6].tolist() == list(range(6))
    for user in range(6, 40):
        heard = np.bincount(index[:user], gain[gain[:, user].argmax(), :user])
        assert index[user] == heard.argmin()


def test_random_pilots_are_even_and_leave_the_gains_alone():
    first, second = (load(pilot_rule="random").drop(seed) for seed in (1, 2))
    assert np.bincount(first.pilot_index).tolist() == [4] * 10
    assert first.pilot_index.tolist() != second.pilot_index.tolist()
    np.testing.assert_array_equal(first.gain_db, load(pilot_rule="greedy").drop(1).gain_db)


def test_seed_zero_is_a_seed_and_the_default():
    np.testing.assert_array_equal(load().drop().gain_db, load().drop(seed=0).gain_db)
    assert not np.allclose(load().drop(0).gain_db, load().drop(1).gain_db)


@pytest.mark.parametrize(
    "change",
    [
        {"gain_at_1m_db": -10.5, "noise_figure_db": 25},
        {"power_mw": 1000, "bandwidth_hz": 200e6},
    ],
)
def test_scaling_signal_and_noise_together_changes_nothing(change):
    networks = load().drop(), load(**change).drop()
    sinr = [cellfree.Receiver(n).process(transmit(n, 2)[1]).sinr for n in networks]
    np.testing.assert_allclose(*sinr, rtol=1e-4)
