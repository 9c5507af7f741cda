# SPDX-License-Identifier: GPL-3.0-or-later
"""The measured SINR."""

import numpy as np
import pytest
from gnuradio import cellfree

from support import assert_close, oracle, transmit


def test_measured_meets_predicted_with_the_true_channel(paper):
    data, frames = transmit(paper, 50)
    truth = cellfree.Channel(paper).state(50)
    result = cellfree.Receiver(paper, "mmse").process(frames, state=truth)
    ratio = cellfree.measure(paper, result.symbols, data).sinr / result.sinr
    assert ratio.mean() == pytest.approx(1, abs=0.015)
    assert_close(result.symbols, data, 0.3)


def test_meter_matches_the_oracle(target, small):
    data, frames = transmit(small, 20)
    symbols = cellfree.Receiver(small, "mmse").process(frames).symbols
    figures = cellfree.measure(small, symbols, data)
    expected = np.array([oracle.measured_sinr(x, s) for x, s in zip(symbols, data, strict=True)])
    np.testing.assert_allclose(figures.sinr, expected, rtol=1e-6)
    user_se = (1 - 3 / 23) * np.log2(1 + expected).mean(0)
    np.testing.assert_allclose(figures.user_se, user_se, rtol=1e-6)
    np.testing.assert_array_equal(
        cellfree.spectral_efficiency(small, figures.sinr), figures.user_se
    )
    assert figures.sum_se == pytest.approx(user_se.sum())
    assert figures.kind == "measured"


@pytest.mark.parametrize(("symbols", "sinr_db"), [(8, 10), (190, 0), (190, 70), (190, 110)])
@pytest.mark.unsanitized
def test_meter_is_unbiased(symbols, sinr_db):
    network = cellfree.Network.from_gains(np.zeros((1, 50)), [0] * 50, tau_c=symbols + 1, tau_p=1)
    data, noise = network.data(400, seed=1), network.data(400, seed=2)
    received = (0.3 - 2j) * (data + 10 ** (-sinr_db / 20) * noise)
    measured = cellfree.measure(network, received, data).sinr.mean()
    assert measured == pytest.approx(10 ** (sinr_db / 10), rel=0.02)
