# SPDX-License-Identifier: GPL-3.0-or-later
"""The statistics of data, fading and noise. Bounds are five or six standard errors."""

import math

import numpy as np
import pytest
from gnuradio import cellfree

import oracle
from support import assert_close, transmit


def flat_network(aps=50, users=20, **options):
    return cellfree.Network.from_gains(
        np.zeros((aps, users)), [0] * users, tau_c=21, tau_p=1, power_mw=1, **options
    )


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


def test_the_oracles_threefry_gives_the_published_answer():
    assert oracle.threefry([0] * 4, [0] * 4) == [0x9C6CA96A, 0xE17EAE66, 0xFC10ECD4, 0x5256A7D8]


def test_every_target_draws_the_same_numbers(target):
    seed, block = 5 * 2**32 + 7, 3 * 2**32 + 11
    words = np.ravel([oracle.threefry([i, 0, 11, 3], [7, 5, 0, 0]) for i in range(1500)])
    radius = np.sqrt(-np.log(((words[0::2] >> 1) + 0.5) / 2**31))
    normals = radius * np.exp(2j * np.pi * words[1::2] / 2**32)
    data = flat_network(users=67).data(1, seed, block).ravel()
    np.testing.assert_allclose(data, normals[: data.size], atol=1e-5)

    qam = flat_network(users=67, modulation="qam64")
    data = qam.data(1, seed, block).ravel()
    np.testing.assert_array_equal(data, qam.points()[words[: data.size] % 64])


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


def test_blocks_streams_and_adjacent_seeds_are_uncorrelated():
    network = flat_network(aps=20)
    streams = [x for seed in (0, 1, 2, 2**32) for x in draws(network, 300, seed)]
    for i, first in enumerate(streams):
        for second in streams[:i]:
            assert_uncorrelated(first, second)
        for second in streams:
            assert_uncorrelated(first[1:], second[:-1])


def test_estimation_error_has_the_variance_in_z(small):
    _, frames = transmit(small, 10_000)
    state = cellfree.Receiver(small, "mf").process(frames).state
    error = cellfree.Channel(small).state(10_000)[:, :-1] - state[:, :-1]
    np.testing.assert_allclose(np.mean(abs(error) ** 2, 0).sum(0), state[0, -1].real - 1, rtol=0.05)


def test_measured_meets_predicted_with_the_true_channel(paper):
    data, frames = transmit(paper, 50)
    truth = cellfree.Channel(paper).state(50)
    result = cellfree.Receiver(paper, "mmse").process(frames, state=truth)
    ratio = cellfree.measure(paper, result.symbols, data).sinr / result.sinr
    assert ratio.mean() == pytest.approx(1, abs=0.015)
    assert_close(result.symbols, data, 0.3)


def test_any_block_can_be_made_alone(small):
    data, frames = transmit(small, 6, seed=4)
    np.testing.assert_array_equal(small.data(2, seed=4, first_block=3), data[3:5])
    channel = cellfree.Channel(small, seed=4)
    np.testing.assert_array_equal(channel.transmit(data[3:4], first_block=3), frames[3:4])
    np.testing.assert_array_equal(channel.transmit(data[4:]), frames[4:])
    np.testing.assert_array_equal(channel.state(1, first_block=5), channel.state(6)[5:])


@pytest.mark.parametrize(
    ("name", "order"), [("qpsk", 4), ("qam16", 16), ("qam64", 64), ("qam256", 256)]
)
def test_constellations_are_gray_uniform_and_of_unit_energy(name, order):
    network = flat_network(modulation=name)
    points = network.points()
    assert np.mean(abs(points) ** 2) == pytest.approx(1)
    distance = abs(points[:, None] - points) + 9 * np.eye(order)
    neighbours = np.argwhere(distance < 1.01 * distance.min())
    assert len(neighbours) == 4 * (order - math.isqrt(order))
    assert all(int(a ^ b).bit_count() == 1 for a, b in neighbours)
    used, counts = np.unique(network.data(1000), return_counts=True)
    assert set(used) == set(points)
    assert abs(counts - counts.mean()).max() < 5 * math.sqrt(counts.mean())
