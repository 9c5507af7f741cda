# SPDX-License-Identifier: GPL-3.0-or-later
"""The tuned products, at sizes around the edges of their vectors, tiles and pieces."""

import numpy as np
import pytest
from gnuradio import cellfree

from support import assert_close, oracle, transmit


@pytest.mark.parametrize(
    ("aps", "users", "symbols"),
    [(8, 1, 5), (17, 9, 24), (40, 41, 31), (113, 7, 121), (41, 113, 9), (225, 16, 243)],
)
def test_a_product_of_any_shape_is_numpys(target, aps, users, symbols):
    gain_db = np.random.default_rng(aps).uniform(-20, 0, (aps, users))
    network = cellfree.Network.from_gains(gain_db, np.arange(users) % 2, symbols + 2, 2, power_mw=1)
    _, frames = transmit(network, 1)
    result = cellfree.Receiver(network, "mmse").process(frames)
    expected = oracle.receive(network, frames[0], "mmse", result.state[0])
    assert_close(result.symbols[0], expected["symbols"], 1e-4, axis=0)
    assert_close(result.symbols[0], expected["symbols"], 1e-4, axis=1)
