# SPDX-License-Identifier: GPL-3.0-or-later
"""MMSE-SIC, and the receivers that have no measured figure."""

import numpy as np
import pytest
from gnuradio import cellfree

from support import Graph, assert_close, collected, oracle, transmit


@pytest.mark.parametrize("modulation", ["qpsk", "qam16", "qam256"])
def test_it_decides_and_cancels_like_the_oracle(target, modulation):
    scenario = cellfree.load_scenario(aps=13, users=7, tau_c=30, side_m=300, modulation=modulation)
    network = scenario.drop(2)
    _, frames = transmit(network, 3)
    result = cellfree.Receiver(network, "mmse-sic").process(frames)
    for frame, symbols, sinr in zip(frames, result.symbols, result.sinr, strict=True):
        expected_symbols, expected_sinr = oracle.mmse_sic(network, frame)
        np.testing.assert_allclose(sinr, expected_sinr, rtol=1e-4)
        assert_close(symbols, expected_symbols, 1e-4, axis=0)


def test_real_decisions_beat_linear_mmse_in_blocks_too():
    network = cellfree.load_scenario(modulation="qpsk").drop(1)
    data, frames = transmit(network, 10)
    linear, sic = (
        cellfree.Receiver(network, s).process(frames).symbols for s in ("mmse", "mmse-sic")
    )
    graph = Graph().link(network, 10, combiner=cellfree.combiner(network, "mmse-sic"))
    sink = graph.tap(graph.combiner)
    graph.complete()
    np.testing.assert_array_equal(collected(sink, 190, 40), sic)
    assert graph.meter.average().sum_se > 1.03 * cellfree.measure(network, linear, data).sum_se


def test_gaussian_symbols_give_the_log_determinant_and_no_measured_figure(small):
    receiver = cellfree.Receiver(small, "mmse-sic")
    _, frames = transmit(small, 4)
    for frame, sinr in zip(frames, receiver.process(frames).sinr, strict=True):
        g, _, z = oracle.estimate(small, frame)
        expected = np.linalg.slogdet(np.eye(5) + g.conj().T / z @ g)[1]
        assert np.log1p(sinr).sum() == pytest.approx(expected, rel=1e-5)
    assert receiver.kinds == ["predicted"]

    meter = Graph().link(small, 4, combiner=cellfree.combiner(small, "mmse-sic")).complete().meter
    assert meter.average() is None
    assert meter.average("predicted").blocks == 4
