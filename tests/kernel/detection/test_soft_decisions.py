# SPDX-License-Identifier: GPL-3.0-or-later
"""JAPSIC with soft decisions."""

import numpy as np
from gnuradio import cellfree

from support import assert_close, oracle, transmit


def test_soft_decisions_match_the_oracle(target, mixed):
    _, frames = transmit(mixed, 3)
    result = cellfree.Receiver(mixed, "japsic:mu=6,decisions=soft").process(frames)
    for b, frame in enumerate(frames):
        symbols, variance = oracle.soft_decisions(mixed, frame, mu=6)
        assert_close(result.symbols[b], symbols, 1e-3, axis=0)
        assert_close(result.variance[b], variance, 2e-3, axis=0)
        np.testing.assert_allclose(result.sinr[b], 1 / variance.mean(0), rtol=2e-3)
