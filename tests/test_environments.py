# SPDX-License-Identifier: GPL-3.0-or-later
"""Rician fading, moving users and power control, against closed forms."""

import pickle

import numpy as np
import pmt
import pytest
from gnuradio import cellfree
from scipy.special import j0

from support import Graph, assert_close, collected, transmit


def flat(aps=50, users=20, tau_c=21, **options):
    return cellfree.Network.from_gains(
        np.zeros((aps, users)), [0] * users, tau_c, 1, **{"power_mw": 1} | options
    )


def town(**changes):
    keys = {"aps": 9, "antennas_per_ap": 2, "users": 5, "tau_p": 2, "tau_c": 42, "side_m": 300}
    return cellfree.load_scenario("book", **keys | changes)


@pytest.mark.parametrize("random_phase", [False, True])
@pytest.mark.parametrize("k_db", [-5, 3, 15])
def test_rician_moments(k_db, random_phase):
    network = flat(rician_k_db=k_db, los=np.full((50, 20, 1), 1j), random_los_phase=random_phase)
    h, k = cellfree.Channel(network).state(400)[:, :-1], 10 ** (k_db / 10)
    assert h.mean() == pytest.approx(0 if random_phase else 1j * np.sqrt(k / (k + 1)), abs=0.008)
    assert np.mean(abs(h) ** 2) == pytest.approx(1, abs=0.008)
    assert np.mean(abs(h) ** 4) == pytest.approx((k**2 + 4 * k + 2) / (k + 1) ** 2, rel=0.015)


@pytest.mark.parametrize("changes", [{}, {"los_phase": "random"}, {"antennas_per_ap": 1}], ids=str)
def test_rician_estimates_have_the_error_that_they_state(changes):
    network = town(rician_k_db="distance", pilot_power_mw=30, **changes).drop()
    n, count = network.antennas_per_ap, 4000
    estimate = cellfree.Receiver(network, "mf").process(transmit(network, count)[1]).estimate
    error = (cellfree.Channel(network).state(count)[:, :5] - estimate).reshape(count, 5, 9, n)
    sampled = np.einsum("bkmi,bkmj->mkij", error, error.conj()) / count
    assert_close(sampled, network.error_covariance, 0.09, axis=(2, 3))


def test_a_known_line_of_sight_leaves_only_the_scattered_error():
    error = flat(1, 1, rician_k_db=10, power_mw=5).error_covariance
    scattered = 5 / 11
    assert error.item() == pytest.approx(scattered / (1 + scattered))


def test_refinement_keeps_a_known_line_of_sight():
    network = town(rician_k_db=10, tau_c=100).drop()
    frames, truth = transmit(network, 20)[1], cellfree.Channel(network).state(20)[:, :5]
    plain, refined = (
        np.linalg.norm(cellfree.Receiver(network, spec).process(frames).estimate - truth)
        for spec in ("mmse", "mmse:refine=8")
    )
    assert refined < plain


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


@pytest.mark.parametrize("threads", [1, 3])
def test_blocks_and_arrays_follow_moving_users_alike(threads):
    network = town(speed_m_s=60, rician_k_db=0, update_blocks=7, power_control="fractional").drop()
    graph = Graph().link(network, 30, combiner=cellfree.combiner(network, "pmmse", threads=threads))
    sink = graph.tap(graph.combiner)
    graph.complete()
    tags = [t for t in sink.tags() if pmt.symbol_to_string(t.key) == "cellfree_network"]
    assert [t.offset // 40 for t in tags] == [7, 14, 21, 28]
    np.testing.assert_array_equal(
        cellfree.Network.from_pmt(tags[1].value).gain_db, network.at(14).gain_db
    )

    data, frames = transmit(network, 30)
    receiver = cellfree.Receiver(network, "pmmse", threads=threads)
    symbols = np.concatenate(
        [receiver.process(part).symbols for part in (frames[:10], frames[10:])]
    )
    np.testing.assert_array_equal(collected(sink, 40, 5), symbols)
    np.testing.assert_array_equal(
        receiver.process(frames[15:16], first_block=15).symbols[0], symbols[15]
    )
    np.testing.assert_array_equal(
        cellfree.Channel(network.at(22)).transmit(data[22:23], 22)[0], frames[22]
    )


def test_a_failing_timeline_ends_the_flowgraph(small):
    network = small.followed_by(lambda epoch: flat() if epoch else small, 5)
    graph = Graph().link(network, 20).complete()
    with pytest.raises(RuntimeError, match="sizes cannot change"):
        graph.source.raise_error()
    with pytest.raises(ValueError, match="sizes cannot change"):
        transmit(network, 20)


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


def predicted_se(network, spec="mmse"):
    sinr = cellfree.Receiver(network, spec).process(transmit(network, 1500, seed=5)[1]).sinr
    return cellfree.spectral_efficiency(network, sinr)


@pytest.mark.parametrize("exponent", [-1, -0.5, 0.5])
def test_fractional_power(exponent):
    network = town(power_control="fractional", power_exponent=exponent).drop()
    weight = (10 ** (network.gain_db / 10) * network.clusters).sum(0) ** exponent
    assert network.power_mw == pytest.approx(100 * weight / weight.max())
    assert network.pilot_power_mw.tolist() == [100] * 5


@pytest.mark.parametrize("spec", ["mmse", "pmmse", "lpmmse", "japsic:mu=4"])
def test_max_min_evens_out_the_sinrs(spec):
    full, fair = (
        town(power_control=rule, power_receiver=spec, power_mw=[100, 50, 100, 200, 10]).drop(2)
        for rule in ("full", "max-min")
    )
    assert (fair.power_mw / full.power_mw).max() == pytest.approx(1)
    before, after = predicted_se(full, spec), predicted_se(fair, spec)
    assert after == pytest.approx(after.mean(), rel=0.06)
    assert np.ptp(before) > 0.5 * before.mean()
    assert after.min() > before.min()


def test_max_min_meets_its_closed_form_without_fading():
    # Orthogonal lines of sight: no interference, so equal SINRs mean equal received powers.
    gain_db = np.full((3, 3), -np.inf)
    np.fill_diagonal(gain_db, [0, -10, 7])
    network = cellfree.Network.from_gains(gain_db, range(3), 20, 3, rician_k_db=100)
    fair = cellfree.control_power(network, "max-min")
    assert fair.power_mw == pytest.approx([10, 100, 10**0.3], rel=1e-3)


@pytest.mark.parametrize("spec", ["mf", "mmse"])
def test_sum_se_power_is_a_local_maximum(spec):
    full = town(aps=4, antennas_per_ap=1).drop(1)
    best = cellfree.control_power(full, "sum-se", spec)
    peak = predicted_se(best, spec).sum()
    assert peak > 1.02 * predicted_se(full, spec).sum()
    for user in range(5):
        for factor in (0.5, 2):
            power = np.minimum(best.power_mw * factor ** (np.arange(5) == user), 100)
            assert predicted_se(best.with_power(power), spec).sum() < 1.005 * peak


@pytest.mark.parametrize("rule", ["fractional", "max-min", "sum-se"])
def test_an_unheard_user_does_not_drag_the_others_down(rule):
    network = cellfree.Network.from_gains([[0, -np.inf], [-3, -np.inf]], [0, 1], 20, 2)
    assert cellfree.control_power(network, rule).power_mw[0] == 100
