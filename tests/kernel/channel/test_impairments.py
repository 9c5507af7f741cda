# SPDX-License-Identifier: GPL-3.0-or-later
"""What imperfect radios do to the samples."""

import numpy as np
import pytest
from gnuradio import cellfree

from support import Graph, assert_close, block_tags, collected, transmit

TESTBED = cellfree.load_scenario("testbed")


def impaired(network, side, samples, tags=(), **values):
    graph, block = Graph(), cellfree.impairments(network, side, **values)
    graph.feed(block, samples.astype(np.complex64), tags)
    sink = graph.tap(block)
    graph.complete()
    return collected(sink, *samples.shape[1:])


def test_offsets_turn_each_radio_without_a_jump_between_blocks(target):
    network = TESTBED.replace(aps=3, antennas_per_ap=2, block_duration_s=2e-3).drop()
    hz, degrees, numbers = np.array([40, -7000, 0]), np.array([10, 0, -200]), [0, 1, 10**9]
    out = impaired(
        network,
        "ap",
        np.ones((3, 200, 6)),
        block_tags(numbers, 200),
        frequency_offset_hz=hz,
        phase_offset_deg=degrees,
    )
    seconds = 2e-3 * (np.array(numbers)[:, None] + np.arange(200) / 200)
    turns = seconds[..., None] * hz + degrees / 360
    np.testing.assert_allclose(out, np.repeat(np.exp(2j * np.pi * turns), 2, -1), atol=1e-4)


def test_phase_noise_is_a_wiener_process_of_the_given_linewidth():
    network = TESTBED.replace(aps=32, tau_c=20).drop()
    out = impaired(network, "ap", np.ones((600, 20, 32)), phase_noise_hz=3)
    phase = np.unwrap(np.angle(out.reshape(-1, 32)), axis=0)
    for lag in (1, 7, 20, 130):
        steps = phase[lag:] - phase[:-lag]
        assert steps.var() == pytest.approx(2 * np.pi * 3 * lag * 1e-3 / 20, rel=0.06)
    steps = np.diff(phase, axis=0)
    assert steps[19::20].var() == pytest.approx(steps.var(), rel=0.05)
    assert abs(np.corrcoef(steps.T) - np.eye(32)).max() < 0.05


def test_timing_offsets_delay_by_any_fraction_of_a_sample():
    network = TESTBED.replace(waveform="ofdm", blocks_per_slot=5).drop()
    lags, time = np.array([3, -2.5, 0.31, 0]), np.arange(network.frame_samples)[:, None]
    cycles = np.round(np.array([0.1, -0.4, 0.43, 0.2]) * len(time)) / len(time)
    tones = np.exp(2j * np.pi * cycles * time)[None]
    out = impaired(network, "user", tones, timing_offset_s=lags / network.ofdm.sample_rate_hz)
    np.testing.assert_allclose(out, tones * np.exp(-2j * np.pi * cycles * lags), atol=1e-3)


def test_clipping_limits_i_and_q_above_their_rms():
    samples = np.random.default_rng(0).standard_normal((5, 200, 8)) * np.repeat([1, 9, 1e-6, 1], 2)
    out = impaired(TESTBED.drop(), "user", samples.view(complex), clipping_db=[3, 0, 6, np.inf])
    rms = np.sqrt((samples**2).reshape(5, 200, 4, 2).mean((1, 3)))
    limit = np.repeat(rms * 10 ** (np.array([3, 0, 6, np.inf]) / 20), 2, -1)[:, None]
    np.testing.assert_allclose(out, samples.clip(-limit, limit).view(complex), rtol=1e-5)


def test_an_ap_in_outage_is_absent():
    network = TESTBED.replace(ap_outage=[1, 0.3] + [0] * 14).drop()
    _, frames = transmit(network, 1000)
    silent = ~frames.any(1)
    np.testing.assert_allclose(silent.mean(0), network.impairments["ap_outage"], atol=0.04)
    for spec in ("japsic", "japsic:estimator=learned"):
        selected = cellfree.Receiver(network, spec).process(frames).selected
        np.testing.assert_array_equal(selected.any(1), ~silent)


@pytest.mark.parametrize(
    "changes",
    [{}, {"tau_p": 2}, {"antennas_per_ap": 2, "rician_k_db": 10}, {"waveform": "ofdm"}],
    ids=str,
)
@pytest.mark.unsanitized
def test_a_constant_phase_per_ap_changes_no_statistic(changes):
    def figures(spec, **phases):
        network = TESTBED.replace(**changes, **phases).drop(1)
        data, frames = transmit(network, 48)
        result = cellfree.Receiver(network, spec).process(frames)
        return cellfree.measure(network, result.symbols, data).sinr, result.sinr, result.ideal

    learning = [] if "tau_p" in changes else ["mmse:estimator=learned"]
    for spec in ("mf", "mmse", "japsic:mu=5", "lpmmse", "mmse:refine=2", *learning):
        turned = figures(spec, ap_phase_offset_deg="random")
        np.testing.assert_allclose(turned, figures(spec), rtol=2e-3)


def test_the_true_state_has_the_radios_phases_and_outages():
    keys = {"ap_phase_offset_deg": "random", "user_phase_offset_deg": 50, "ap_outage": 0.2}
    network = TESTBED.replace(power_mw=1e8, user_outage=0.1, **keys).drop()
    data, frames = transmit(network, 20)
    g = cellfree.Channel(network).state(20)[:, :4]
    assert_close(frames[:, 4:], data @ g, 1e-3)


def test_a_line_of_sight_that_drifts_is_not_taken_as_known():
    scenario = TESTBED.replace(rician_k_db=20, ap_frequency_offset_hz=1.0)
    network = scenario.drop()
    data = network.data(20)
    frames = cellfree.Channel(network).transmit(data, 400)
    symbols = cellfree.Receiver(network, "mmse").process(frames).symbols
    assert cellfree.measure(network, symbols, data).sum_se > 25
