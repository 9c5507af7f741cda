# SPDX-License-Identifier: GPL-3.0-or-later
"""Constellations and their labels."""

import math
import pickle

import numpy as np
import pytest
from gnuradio import cellfree, digital

from support.constellations import SMALL, STOCK
from support.networks import flat_network


@pytest.mark.parametrize("stock", STOCK)
def test_stock_constellations_keep_their_labels_at_unit_energy(stock):
    network = pickle.loads(pickle.dumps(SMALL.replace(modulation=stock).drop()))
    points = np.array(stock.points())
    np.testing.assert_allclose(
        network.points(), points / np.sqrt(np.mean(abs(points) ** 2)), atol=1e-6
    )
    exported = network.constellation()
    assert [exported.decision_maker_v([p]) for p in network.points()] == list(range(len(points)))


@pytest.mark.parametrize(
    "modulation",
    [
        digital.constellation_8psk(),
        digital.psk_constellation(4),
        "qpsk:0-1-2-2",
        "qpsk:",
        ["gaussian"] + ["qpsk"] * 6,
    ],
)
def test_other_modulations_are_refused(modulation):
    with pytest.raises(ValueError, match=r"modulation.* must be"):
        SMALL.replace(modulation=modulation)


def test_each_user_sends_its_own_constellation(mixed):
    data = mixed.data(200)
    for user in range(7):
        assert set(data[:, :, user].ravel()) == set(mixed.points(user))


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


def mapped(symbol_map):
    return digital.constellation_calcdist([-1 - 1j, -1 + 1j, 1 + 1j, 1 - 1j], symbol_map, 4, 1)


def assert_has_its_own_labels(stock):
    points = flat_network(modulation=stock).points()
    bits = [np.array(stock.calc_soft_dec(complex(point), 0.05)) > 0 for point in points]
    assert [2 * high + low for high, low in bits] == [0, 1, 2, 3]


@pytest.mark.parametrize("stock", [mapped([0, 1, 3, 2]), digital.constellation_dqpsk()])
def test_a_symbol_map_gives_the_labels(stock):
    assert_has_its_own_labels(stock)


def test_a_symbol_map_that_gnu_radio_reads_in_two_ways_is_named():
    with pytest.warns(cellfree.LinkWarning, match=r"give the map \[3, 0, 1, 2\]"):
        assert_has_its_own_labels(mapped([1, 2, 3, 0]))
    with pytest.raises(ValueError, match="Symbol Map"):
        flat_network(modulation=mapped([0, 0, 1, 2]))
