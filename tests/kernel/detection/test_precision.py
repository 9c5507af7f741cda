# SPDX-License-Identifier: GPL-3.0-or-later
"""The choice of single precision must not change a result."""

import numpy as np
import pytest
from gnuradio import cellfree

from support import assert_close, oracle, transmit


@pytest.mark.parametrize(
    "spec",
    ["mf", "mmse", "japsic", pytest.param("japsic:stages=300", marks=pytest.mark.unsanitized)],
)
@pytest.mark.parametrize("top_db", [-70, -20, 10, 30, 45, 60, 100])
@pytest.mark.parametrize("aps", [7, 21, 61])
def test_single_precision_gives_way_before_it_fails(target, aps, top_db, spec):
    gain_db = np.random.default_rng(aps).uniform(top_db - 40, top_db, (aps, 19))
    network = cellfree.Network.from_gains(gain_db, range(19), 50, 19, power_mw=1)
    _, frames = transmit(network, 2)
    result = cellfree.Receiver(network, spec).process(frames)
    name, keys = oracle.read_spec(network, spec)
    expected = oracle.receive(network, frames[1], name, result.state[1], **keys)
    np.testing.assert_allclose(result.sinr[1], expected["sinr"], rtol=1e-3)
    assert_close(result.symbols[1], expected["symbols"], 1e-3, axis=0)
