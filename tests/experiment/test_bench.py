# SPDX-License-Identifier: GPL-3.0-or-later
"""What the benchmark compares with."""

import numpy as np
from gnuradio.cellfree.experiment.bench import numpy_rival

from support import assert_close, oracle, transmit


def test_the_benchmarks_rival_does_the_same_work(paper):
    _, frames = transmit(paper, 1)
    g, _, z = oracle.estimate(paper, frames[0])
    expected = oracle.receive(paper, frames[0], "mmse")
    for weights, sinr in numpy_rival.mmse(g[None], z), numpy_rival.japsic(g[None], z, 100, 3000):
        np.testing.assert_allclose(sinr[0], expected["sinr"], rtol=1e-6)
        assert_close(frames[0, 10:] @ weights[0].T, expected["symbols"], 1e-6)
