"""Imperfect radios, and the phase tracker."""

import numpy as np
import pytest
from gnuradio import cellfree

from support import Graph, assert_close, block_tags, collected, transmit

TESTBED = cellfree.load_scenario("testbed")
QAM = TESTBED.replace(modulation="qam16")


def impaired(network, side, samples, tags=(), **values):
    graph, block = Graph(), cellfree.impairments(network, side, **values)
    graph.feed(block, samples.astype(np.complex64), tags)
    sink = graph.tap(block)
    graph.complete()
    return collected(sink, *samples.shape[1:])


def bit_errors(scenario, spec, count=480, seed=0):
    network = scenario.drop(seed)
    data, frames = transmit(network, count, seed)
    symbols = cellfree.Receiver(network, spec).process(frames).symbols
    return cellfree.count_errors(network, symbols, data)["bit_errors"]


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


def test_one_number_gives_offsets_of_alternating_sign():
    network = TESTBED.replace(user_frequency_offset_hz=5, ap_outage=0.25).drop()
    assert {key: [*values] for key, values in network.impairments.items()} == {
        "user_frequency_offset_hz": [5, -5, 5, -5],
        "ap_outage": [0.25] * 16,
    }
    assert not network.with_impairments(user_frequency_offset_hz=None, ap_outage=0).impairments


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


EVERYTHING = {
    "frequency_offset_hz": 30,
    "phase_offset_deg": 70,
    "phase_noise_hz": 2,
    "clipping_db": 8,
    "outage": 0.1,
}


@pytest.mark.parametrize("waveform", ["symbols", "ofdm"])
def test_the_blocks_do_what_the_scenario_keys_do(waveform):
    scenario, graph = TESTBED.replace(waveform=waveform), Graph()
    values = EVERYTHING | ({"timing_offset_s": 1e-6} if scenario.ofdm else {})
    network = scenario.drop()
    emulator = (cellfree.multipath_emulator if scenario.ofdm else cellfree.channel_emulator)(
        network, 5
    )
    users, aps = (cellfree.impairments(network, side, 5, **values) for side in ("user", "ap"))
    modulator = [cellfree.ofdm_modulator(network)] if scenario.ofdm else []
    graph.connect(cellfree.user_source(network, 5, 48), *modulator, users, emulator, aps)
    sink = graph.tap(aps)
    graph.complete()
    keys = {f"{side}_{key}": value for key, value in values.items() for side in ("user", "ap")}
    expected = cellfree.Channel(scenario.replace(**keys).drop(), 5).samples(network.data(48, 5))
    np.testing.assert_array_equal(collected(sink, 16), expected)
    assert emulator.counts()["mismatched_blocks"] == 0


def test_values_change_while_running_and_a_bad_one_changes_nothing():
    network, graph = TESTBED.drop(), Graph()
    block = cellfree.impairments(network, "user", phase_offset_deg=[90] * 4)
    graph.feed(block, np.ones((3000, 200, 4), np.complex64))
    sink = graph.tap(block)
    block.configure(outage=[1, 0, 0, 0])
    with pytest.raises(ValueError, match=r"user_outage\[0\] = 2: must be from 0 to 1"):
        block.configure(phase_offset_deg=0, outage=2)
    graph.start()
    for step in range(2000):
        block.configure(phase_offset_deg=[0, 90, 90, step % 360])
    graph.join()
    out = collected(sink, 200, 4)
    np.testing.assert_allclose(
        out[..., :3], np.broadcast_to([0, 1j, 1j], (3000, 200, 3)), atol=1e-6
    )
    np.testing.assert_array_equal(out[:, 0], out[:, -1])


@pytest.mark.parametrize(
    "changes",
    [{}, {"tau_p": 2}, {"antennas_per_ap": 2, "rician_k_db": 10}, {"waveform": "ofdm"}],
    ids=str,
)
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


@pytest.mark.parametrize("waveform", ["symbols", "ofdm"])
@pytest.mark.parametrize("seed", [0, 1, 2, 4])  # Drop 3 makes too few errors to compare.
def test_tracking_keeps_bit_errors_within_twice_at_30_degrees_per_block(waveform, seed):
    steady = QAM.replace(waveform=waveform)
    turning = steady.replace(user_frequency_offset_hz=30 / 360 / steady.frame_s)
    without_offset = bit_errors(steady, "japsic", seed=seed)
    assert bit_errors(turning, "japsic:tracking=on", seed=seed) <= 2 * without_offset
    assert bit_errors(turning, "japsic", seed=seed) > 20 * without_offset


@pytest.mark.parametrize(
    ("modulation", "power_mw"), [("qpsk", 0.01), ("qam16", 0.1), ("qam64", 3), ("qam256", 10)]
)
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


REFUSALS = {
    "ap_outage = 1.5: must be a number from 0 to 1": lambda: TESTBED.replace(ap_outage=1.5),
    r"ap_clipping_db has shape \[2\]: must be \[ap = 16\]": lambda: TESTBED.replace(
        ap_clipping_db=[3, 4]
    ),
    "user_timing_offset_s needs waveform = ofdm": lambda: TESTBED.replace(user_timing_offset_s=1),
    "ap_timing_offset_s needs an OFDM network": lambda: cellfree.impairments(
        TESTBED.drop(), "ap", timing_offset_s=1e-6
    ),
    "did you mean ap_outage": lambda: TESTBED.drop().with_impairments(ap_outages=1),
    r"user_phase_noise_hz\[0\] = nan": lambda: TESTBED.drop().with_impairments(
        user_phase_noise_hz=np.nan
    ),
    "side = 'cpu': must be user or ap": lambda: cellfree.impairments(TESTBED.drop(), "cpu"),
    "a constellation for tracking=on": lambda: cellfree.Receiver(TESTBED.drop(), "mf:tracking=on"),
    "a constellation, such as qpsk, for phase": lambda: cellfree.phase_tracker(TESTBED.drop()),
    "tracking = 2: must be on or off": lambda: cellfree.Receiver(QAM.drop(), "mf:tracking=2"),
    "tracking belongs to phase_tracker": lambda: cellfree.combiner(QAM.drop(), "mf:tracking=on"),
}


@pytest.mark.parametrize("message", REFUSALS)
def test_refusals_name_their_cause(message):
    with pytest.raises(ValueError, match=message):
        REFUSALS[message]()
