# SPDX-License-Identifier: GPL-3.0-or-later
"""The statistics of data, fading and noise. Bounds are five or six standard errors."""

import math

import numpy as np
import pytest
from gnuradio import cellfree

from support import assert_close, textbook, transmit
from support.networks import flat_network


def draws(network, count, seed):
    """Unit-variance data, fading and noise, each [block, value]."""
    data, frames = transmit(network, count, seed)
    fading = cellfree.Channel(network, seed).state(count)[:, :-1]
    noise = frames[:, network.tau_p :] - data @ fading
    return [x.reshape(count, -1).astype(complex) for x in (data, fading, noise)]


def assert_uncorrelated(first, second):
    assert abs(np.vdot(first, second)) < 5 * math.sqrt(first.size)
    assert abs(np.sum(first * second)) < 5 * math.sqrt(first.size)
    assert abs(np.vdot(abs(first) ** 2 - 1, abs(second) ** 2 - 1)) < 5 * math.sqrt(first.size)


@pytest.mark.unsanitized
def test_power_and_gaussian_tails(target):
    for values in draws(flat_network(), 2000, seed=1):
        count = values.size
        assert abs(values.mean()) < 5 / math.sqrt(count)
        assert np.mean(abs(values) ** 2) == pytest.approx(1, abs=5 / math.sqrt(count))
        assert abs(np.mean(values**2)) < 7 / math.sqrt(count)
        parts = abs(values.view(float)) * math.sqrt(2)
        for sigmas in (1, 2, 3, 4, 4.5):
            expected = parts.size * math.erfc(sigmas / math.sqrt(2))
            assert np.sum(parts > sigmas) == pytest.approx(expected, abs=5 * math.sqrt(expected))


def test_fading_follows_gains_and_powers(small):
    state = cellfree.Channel(small, seed=2).state(10_000)
    expected = (10 ** (small.gain_db / 10) * small.power_mw).T
    np.testing.assert_allclose(np.mean(abs(state[:, :-1]) ** 2, axis=0), expected, rtol=0.05)
    assert np.all(state[:, -1] == 1)


def test_frames_are_the_signal_plus_unit_noise(target, small):
    data, frames = transmit(small, 2000)
    pilots = small.pilots * np.sqrt(small.pilot_power_mw / small.power_mw)
    sent = np.concatenate([np.broadcast_to(pilots, (2000, *pilots.shape)), data], axis=1)
    noise_power = abs(frames - sent @ cellfree.Channel(small).state(2000)[:, :-1]) ** 2
    np.testing.assert_allclose(noise_power.mean((0, 1)), 1, atol=0.03)
    np.testing.assert_allclose(noise_power.mean((0, 2)), 1, atol=0.04)


def test_links_and_samples_are_uncorrelated():
    count = 4000
    for values in draws(flat_network(aps=12, users=8), count, seed=0):
        covariance = values.conj().T @ values / count
        np.fill_diagonal(covariance, 0)
        assert abs(covariance).max() < 5 / math.sqrt(count)


@pytest.mark.unsanitized
def test_blocks_streams_and_adjacent_seeds_are_uncorrelated():
    network = flat_network(aps=20)
    streams = [x for seed in (0, 1, 2, 2**32) for x in draws(network, 300, seed)]
    for i, first in enumerate(streams):
        for second in streams[:i]:
            assert_uncorrelated(first, second)
        for second in streams:
            assert_uncorrelated(first[1:], second[:-1])


def test_any_block_can_be_made_alone(small):
    data, frames = transmit(small, 6, seed=4)
    np.testing.assert_array_equal(small.data(2, seed=4, first_block=3), data[3:5])
    channel = cellfree.Channel(small, seed=4)
    np.testing.assert_array_equal(channel.transmit(data[3:4], first_block=3), frames[3:4])
    np.testing.assert_array_equal(channel.transmit(data[4:]), frames[4:])
    np.testing.assert_array_equal(channel.state(1, first_block=5), channel.state(6)[5:])


def test_the_error_model_on_iid_fading():
    network = cellfree.load_scenario("iid", aps=20, users=8, snr_db=7, estimate_error_db=-10).drop()
    channel, snr = cellfree.Channel(network), 10**0.7
    truth, noisy = channel.state(1000)[:, :-1], channel.noisy_state(1000)
    error = noisy[:, :-1] - truth
    np.testing.assert_allclose(np.mean(abs(truth) ** 2, 0), snr, rtol=0.16)
    assert np.mean(abs(error) ** 2) == pytest.approx(0.1 * snr, rel=0.015)
    assert abs(np.mean(error * truth.conj())) < 0.02
    np.testing.assert_allclose(noisy[:, -1], 1 + 8 * 0.1 * snr, rtol=1e-5)
    with pytest.raises(ValueError, match="estimate_error_db"):
        cellfree.Channel(cellfree.load_scenario("iid").drop()).noisy_state(1)


def test_the_error_model_is_white_over_the_antennas(campus):
    network = campus.replace(estimate_error_db=-10).drop()
    channel = cellfree.Channel(network)
    noisy, truth = channel.noisy_state(2000), channel.state(2000)
    power = np.mean(abs(noisy - truth)[:, :7] ** 2, axis=0).sum(0)
    assert_close(textbook.z_of(noisy[0], 3), np.diag(1 + power), 0.05)
