# SPDX-License-Identifier: GPL-3.0-or-later
"""Phase tracking."""

import numpy as np
import pytest
from gnuradio import cellfree

from support import Graph, collected, transmit

TESTBED = cellfree.load_scenario("testbed")
QAM = TESTBED.replace(modulation="qam16")


def bit_errors(scenario, spec, count=480, seed=0):
    network = scenario.drop(seed)
    data, frames = transmit(network, count, seed)
    symbols = cellfree.Receiver(network, spec).process(frames).symbols
    return cellfree.count_errors(network, symbols, data)["bit_errors"]


@pytest.mark.parametrize("waveform", ["symbols", "ofdm"])
@pytest.mark.parametrize("seed", [0, 1, 2, 4])  # Drop 3 makes too few errors to compare.
@pytest.mark.unsanitized
def test_tracking_keeps_bit_errors_within_twice_at_30_degrees_per_block(waveform, seed):
    steady = QAM.replace(waveform=waveform)
    turning = steady.replace(user_frequency_offset_hz=30 / 360 / steady.frame_s)
    without_offset = bit_errors(steady, "japsic", seed=seed)
    assert bit_errors(turning, "japsic:tracking=on", seed=seed) <= 2 * without_offset
    assert bit_errors(turning, "japsic", seed=seed) > 20 * without_offset


@pytest.mark.parametrize(
    ("modulation", "power_mw"), [("qpsk", 0.01), ("qam16", 0.1), ("qam64", 3), ("qam256", 10)]
)
@pytest.mark.unsanitized
def test_tracking_does_no_harm_without_an_offset(modulation, power_mw):
    scenario = TESTBED.replace(modulation=modulation, power_mw=power_mw)
    assert bit_errors(scenario, "mmse:tracking=on") < bit_errors(scenario, "mmse")


@pytest.mark.parametrize("power_mw", [30, 1e4, 1e10])
def test_tracking_holds_at_high_snr_and_follows_phase_noise(power_mw):
    scenario = QAM.replace(power_mw=power_mw, user_frequency_offset_hz=150, user_phase_noise_hz=5)
    assert bit_errors(scenario, "mmse:tracking=on", 100) < 1e-3 * bit_errors(scenario, "mmse", 100)


@pytest.mark.parametrize("tau_c", [5, 6, 13, 2000])
def test_the_tracker_stays_finite_on_any_block(tau_c):
    network, graph = QAM.replace(tau_c=tau_c).drop(), Graph()
    symbols, sinr = network.data(8), np.full((8, 4), 100, np.float32)
    symbols[1, 0, 0], symbols[2], symbols[3], symbols[4] = np.nan, 0, 1e14, 1e-30
    sinr[5], sinr[6, 0], sinr[7], sinr[3] = 0, np.nan, 1e30, 1e30
    tracker = cellfree.phase_tracker(network)
    graph.feed(tracker, symbols)
    graph.feed((tracker, 1), sinr)
    sink = graph.tap(tracker)
    graph.complete()
    out = collected(sink, tau_c - 4, 4)
    assert np.isfinite(out).all()
    np.testing.assert_allclose(out[[0, 7]], symbols[[0, 7]], atol=0.01)
    assert not out[[1, 2, 6]].any()
    assert tracker.counts()["bad_blocks"] == 3
