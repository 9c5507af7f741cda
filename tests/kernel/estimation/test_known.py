# SPDX-License-Identifier: GPL-3.0-or-later
"""Estimates from pilots and known statistics have the error that they state."""

import numpy as np
import pytest
from gnuradio import cellfree

from support import assert_close, textbook, transmit
from support.networks import flat, town


@pytest.mark.unsanitized
def test_the_channel_and_the_estimation_error_have_their_covariances(campus):
    network, count = campus.drop(), 4000
    truth = cellfree.Channel(network).state(count)
    np.testing.assert_array_equal(textbook.z_of(truth[0], 3), np.eye(27))
    estimate = cellfree.Receiver(network, "mf").process(transmit(network, count)[1]).estimate
    expected = [100 * textbook.covariances(network), network.error_covariance]
    for values, covariance in zip([truth[:, :7], truth[:, :7] - estimate], expected, strict=True):
        links = values.reshape(count, 7, 9, 3)
        sampled = np.einsum("bkmi,bkmj->mkij", links, links.conj()) / count
        assert_close(sampled, covariance, 0.09, axis=(2, 3))


def test_estimation_error_has_the_variance_in_z(small):
    _, frames = transmit(small, 10_000)
    state = cellfree.Receiver(small, "mf").process(frames).state
    error = cellfree.Channel(small).state(10_000)[:, :-1] - state[:, :-1]
    np.testing.assert_allclose(np.mean(abs(error) ** 2, 0).sum(0), state[0, -1].real - 1, rtol=0.05)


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
