# SPDX-License-Identifier: GPL-3.0-or-later
"""The keyed random numbers."""

import numpy as np

from support import oracle
from support.networks import flat_network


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
