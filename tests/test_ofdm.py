"""The time-domain link, against NumPy and against the link on symbols."""

import pickle

import numpy as np
import pmt
import pytest
from gnuradio import blocks, cellfree, gr
from gnuradio.cellfree import LinkWarning, Ofdm
from hypothesis import given, settings
from hypothesis import strategies as st

from support import Graph, assert_close, block_tags, collected, run_json, tag, tags_of, transmit
from waveforms import little, scenario, stream, sum_se, through


def sent_blocks(network, count):
    pilots = np.broadcast_to(network.pilots, (count, *network.pilots.shape))
    return np.concatenate([pilots, network.data(count)], axis=1)


def test_the_modulator_makes_the_documented_burst(target):
    network = little(pilot_power_mw=4)
    ofdm, sent = network.ofdm, sent_blocks(network, 5)
    slot = collected(through(cellfree.ofdm_modulator(network), sent), network.users)
    assert (ofdm.fft_size, ofdm.prefix_samples, ofdm.guard_samples) == (64, 5, 16)
    assert len(slot) == network.frame_samples == 2 * 16 + 7 * 69
    assert not slot[:16].any()
    assert not slot[-16:].any()

    symbols = slot[16:-16].reshape(7, 69, -1)
    np.testing.assert_array_equal(symbols[:, :5], symbols[:, -5:])
    spectrum = np.fft.fft(symbols[:, 5:], axis=1, norm="ortho")
    expected = np.zeros_like(spectrum)
    bins, sync = np.r_[-17:0, 1:19], np.array(ofdm.sync)
    expected[0, bins] = sync[:, None]
    for block, time in np.ndindex(5, 42):
        subcarrier = 7 * block + (time + 2) % 7
        scale = 2 * sync[subcarrier].conj() if time < 3 else 1
        expected[1 + time // 7, bins[subcarrier]] = scale * sent[block, time]
    assert_close(spectrum, expected, 1e-6)


def test_the_demodulator_undoes_the_modulator():
    network = little(aps=3, antennas_per_ap=1)
    sent = sent_blocks(network, 15)
    slots = collected(through(cellfree.ofdm_modulator(network), sent), 3)
    sink = through(cellfree.ofdm_demodulator(network), slots)
    assert_close(collected(sink, 42, 3), sent, 1e-6)
    assert tags_of(sink, "cellfree_block") == [(42 * b, b) for b in range(15)]


@pytest.mark.parametrize(
    "changes", [{}, {"power_mw": 1e4}, {"antennas_per_ap": 2, "rician_k_db": 5}, {"tau_p": 2}]
)
def test_on_a_flat_channel_ofdm_has_the_se_of_symbols(changes):
    """Slot s fades as block s does, so only the noise differs."""
    slots = 150
    on_symbols = sum_se(scenario(waveform="symbols", **changes).drop(1), slots)
    with_ofdm = sum_se(scenario(blocks_per_slot=8, **changes).drop(1), 8 * slots)
    assert with_ofdm == pytest.approx(on_symbols, rel=0.02)


def test_multipath_has_its_profile_and_the_links_gains():
    network = little(power_mw=1e6, delay_spread_s=2e-6, aps=8, angular_spread_deg=None)
    profile, delays = network.multipath, np.arange(len(network.multipath))
    spread = np.sqrt(profile @ delays**2 - (profile @ delays) ** 2) / network.ofdm.sample_rate_hz
    assert spread == pytest.approx(2e-6, rel=1e-3)

    impulses = np.zeros((400, network.frame_samples, 3), np.complex64)
    impulses[:, 20, 1] = 1
    sink = through(cellfree.multipath_emulator(network), impulses)
    taps = collected(sink, network.frame_samples, 16)[:, 20 : 20 + len(profile)]
    gains = np.repeat(1e6 * 10 ** (network.gain_db[:, 1] / 10), 2)
    np.testing.assert_allclose((abs(taps) ** 2 / gains).mean((0, 2)), profile, rtol=0.06)
    assert abs((taps[:, 0] * taps[:, 1].conj() / gains).mean()) < 0.02


def test_multipath_costs_little_until_it_varies_within_a_resource_block():
    flat, short, long = (
        sum_se(scenario(delay_spread_s=spread).drop(1), 24 * 40) for spread in (0, 3e-8, 1e-6)
    )
    assert short > 0.93 * flat
    assert long < 0.7 * flat


def test_moving_users_age_over_a_slot_and_change_the_network_between_slots():
    still, moving = (scenario(speed_m_s=v, update_blocks=2).drop(1) for v in (0, 10))
    assert moving.update_blocks == 48
    assert sum_se(moving, 24 * 8) < 0.7 * sum_se(still, 24 * 8)
    graph, transmitter = Graph(), cellfree.uplink_transmitter(moving, blocks=24 * 5)
    sink = graph.tap(transmitter)
    graph.tap(transmitter, 1)
    graph.complete()
    assert_close(collected(sink, 200, 16), transmit(moving, 24 * 5)[1], 1e-6)
    assert [offset for offset, _ in tags_of(sink, "cellfree_network")] == [48 * 200, 96 * 200]


@pytest.mark.parametrize("threads", [1, 2])
def test_blocks_equal_arrays(threads):
    network = little(
        modulation="qam16",
        delay_spread_s=1e-6,
        ap_timing_offset_s=[0, 3e-6, -5.5e-6],
        user_frequency_offset_hz=100,
        ap_phase_noise_hz=1,
        ap_outage=0.1,
    )
    spec = "japsic:estimator=learned,tracking=on"
    graph = Graph()
    transmitter = cellfree.uplink_transmitter(network, 3, 60, threads=threads)
    receiver = cellfree.uplink_receiver(network, spec, threads=threads)
    graph.connect(transmitter, receiver)
    frames, _, symbols = graph.tap(transmitter), graph.tap(transmitter, 1), graph.tap(receiver)
    graph.complete()
    expected = cellfree.Channel(network, 3, threads).transmit(network.data(60, 3))
    np.testing.assert_array_equal(collected(frames, 42, 6), expected)
    result = cellfree.Receiver(network, spec, threads).process(expected)
    np.testing.assert_array_equal(collected(symbols, 39, 3), result.symbols)
    assert transmitter.detector.counts() == {
        "bursts": 12,
        "undetected_blocks": 0,
        "partial_blocks": 0,
    }


@settings(max_examples=40)
@given(st.data())
def test_any_format_carries_its_symbols(choices):
    def pick(low, high):
        return choices.draw(st.integers(low, high))

    count, across, size = pick(4, 6), pick(4, 7), pick(43, 70)
    ofdm = Ofdm.resource_blocks(count, across, 1e3, size, pick(0, size // 2), pick(0, 2 * size))
    tau_c = across * pick(1, 4)
    plain = cellfree.Network.from_gains(
        np.full((2, 1), 60), [0], tau_c, pick(1, tau_c - 1), modulation="qam16", antennas_per_ap=2
    )
    lag_s = pick(-ofdm.guard_samples, ofdm.guard_samples) / ofdm.sample_rate_hz
    network = plain.with_ofdm(ofdm).with_impairments(ap_timing_offset_s=[lag_s, 0])
    graph, transmitter = Graph(), cellfree.uplink_transmitter(network, blocks=3 * count)
    sink, _ = graph.tap(transmitter), graph.tap(transmitter, 1)
    graph.complete()
    data, frames = transmit(network, 3 * count)
    np.testing.assert_array_equal(collected(sink, tau_c, 4), frames)
    symbols = cellfree.Receiver(network, "mmse:tracking=on").process(frames).symbols
    assert_close(symbols, data, 0.01)


def test_any_slot_can_be_made_alone_but_no_part_of_one():
    network = little(user_phase_noise_hz=5)
    data, frames = transmit(network, 20)
    np.testing.assert_array_equal(cellfree.Channel(network).transmit(data[10:], 10), frames[10:])
    for part, first in [(data[:7], 0), (data[:5], 3)]:
        with pytest.raises(ValueError, match="whole slots of blocks_per_slot = 5"):
            cellfree.Channel(network).transmit(part, first)


def test_a_slot_of_273_resource_blocks_needs_no_tuning():
    network = scenario(blocks_per_slot=273, tau_c=168, modulation="qam16").drop(1)
    assert (network.ofdm.fft_size, len(network.ofdm.bins)) == (4096, 3276)
    graph = Graph()
    transmitter = cellfree.uplink_transmitter(network, blocks=3 * 273)
    receiver = cellfree.uplink_receiver(network, "japsic:tracking=on")
    meter = cellfree.link_meter(network)
    # A stock block with GNU Radio's small buffer, on the branch that bypasses the slots.
    bypass = blocks.copy(gr.sizeof_gr_complex * network.users)
    graph.connect(transmitter, receiver, meter)
    graph.connect((transmitter, 1), bypass, (meter, 1))
    graph.connect((receiver, 1), (meter, 2))
    graph.complete()
    assert meter.average().blocks == 3 * 273
    expected = sum_se(network, 3 * 273, "japsic:tracking=on")
    assert meter.average().sum_se == pytest.approx(expected)


def test_a_stock_delay_on_one_user_is_a_timing_offset():
    network, graph = little(), Graph()
    split, join = blocks.vector_to_streams(8, 3), blocks.streams_to_vector(8, 3)
    emulator = cellfree.multipath_emulator(network)
    graph.connect(cellfree.user_source(network, blocks=20), cellfree.ofdm_modulator(network), split)
    for user in range(3):
        graph.connect((split, user), blocks.delay(8, 2 * (user == 0)), (join, user))
    graph.connect(join, emulator)
    sink = graph.tap(emulator)
    graph.complete()
    late = network.with_impairments(user_timing_offset_s=[2 / network.ofdm.sample_rate_hz, 0, 0])
    assert_close(collected(sink, 6), stream(late, 4), 1e-5)


def test_a_second_run_repeats_the_first_without_a_warning(capfd):
    network, graph = scenario().drop(), Graph()
    transmitter = cellfree.uplink_transmitter(network, blocks=48)
    sink, _ = graph.tap(transmitter), graph.tap(transmitter, 1)
    graph.complete()
    transmitter.source.rewind()
    graph.complete()
    np.testing.assert_array_equal(*collected(sink, 48, 200, 16))
    assert "buffer" not in "".join(capfd.readouterr())


def test_a_slot_that_lacks_a_block_is_left_out():
    network = little(aps=3, antennas_per_ap=1)
    numbers = [3, 4, *range(5, 12), 13, 14, *range(15, 22)]
    sent, modulator = sent_blocks(network, 22)[numbers], cellfree.ofdm_modulator(network)
    sink = through(modulator, sent, block_tags(numbers, 42), cut=50)
    assert [number for _, number in tags_of(sink, "cellfree_block")] == [5, 15]
    assert modulator.counts()["partial_blocks"] >= 3
    assert modulator.counts()["missing_blocks"] == 5


def test_a_tag_comes_out_on_its_symbol():
    network, graph = little(ap_timing_offset_s=[-4e-6] * 3), Graph()
    offsets = [0, 100, 5 * 42 - 1, 5 * 42, 10 * 42 - 1]
    modulator, demodulator = cellfree.ofdm_modulator(network), cellfree.ofdm_demodulator(network)
    graph.feed(modulator, sent_blocks(network, 10), [tag(at, "mine", at) for at in offsets])
    emulator, detector = cellfree.multipath_emulator(network), cellfree.burst_detector(network)
    graph.connect(modulator, emulator, detector, demodulator)
    sink = graph.tap(demodulator)
    graph.complete()
    assert tags_of(sink, "mine") == [(at, at) for at in offsets]


def test_a_new_network_waits_for_the_next_slot():
    network, graph = little(), Graph()
    transmitter = cellfree.uplink_transmitter(network, blocks=2000, blocks_per_second=4000)
    sink = graph.tap(transmitter, 1)
    graph.tap(transmitter)
    graph.start()
    while transmitter.source.counts()["blocks"] < 1900:
        transmitter.set_network(network.with_power(2))
    graph.join()
    offsets = [offset for offset, _ in tags_of(sink, "cellfree_network")]
    assert len(offsets) > 3
    assert not any(offset % (5 * 39) for offset in offsets)
    with pytest.raises(ValueError, match="the waveform cannot change"):
        transmitter.set_network(little(prefix_samples=6))


def test_tones_are_sent_in_place_of_data_and_left_out_of_the_meters():
    plain = cellfree.Network.from_gains(np.full((4, 1), 10), [0], 12, 2, modulation="qpsk")
    network, graph = plain.with_ofdm(Ofdm.wifi(1)), Graph()
    transmitter = cellfree.uplink_transmitter(network, blocks=104)
    receiver, meter = cellfree.uplink_receiver(network), cellfree.error_meter(network, seed=0)
    graph.connect(transmitter, receiver, meter)
    symbols, _ = graph.tap(receiver), graph.tap(transmitter, 1)
    graph.complete()
    tones = collected(symbols, 52, 10)[:, [6, 20, 31, 45]]
    assert abs(tones - np.array([1, 1, -1, 1])[:, None]).max() < 0.1
    assert (meter.totals()["symbols"], meter.totals()["bit_errors"]) == (2 * 48 * 10, 0)


def test_the_network_keeps_its_waveform_in_tags_pickles_and_recordings(tmp_path):
    network = little(delay_spread_s=1e-6, ap_clipping_db=9, user_phase_offset_deg="random")
    graph, transmitter = Graph(), cellfree.uplink_transmitter(network, blocks=5)
    graph.connect(transmitter, cellfree.sigmf_sink(network, tmp_path / "r"))
    graph.tap(transmitter, 1)
    graph.complete()
    for copy in (
        pickle.loads(pickle.dumps(network)),
        cellfree.Network.from_pmt(pmt.deserialize_str(pmt.serialize_str(network.to_pmt()))),
        cellfree.open_recording(tmp_path / "r").network,
    ):
        assert copy.ofdm == network.ofdm
        np.testing.assert_array_equal(transmit(copy, 5)[1], transmit(network, 5)[1])


def test_run_sweep_replay_and_the_fronthaul_agree(tmp_path, start):
    link = ["testbed", "--set=waveform=ofdm", "--set=modulation=qpsk"]
    receiver, address = "--receiver=mmse:tracking=on,estimator=learned", f"ipc://{tmp_path}/cpu"
    live, said = run_json("run", *link, receiver, "--blocks=50", "--record", tmp_path / "r")
    assert live["blocks"] == 72
    assert "with those it is 0.87 of that" in said
    expected = sum_se(scenario(modulation="qpsk").drop(0), 72, receiver.partition("=")[2])
    start("ap", *link, "--blocks=72", "--connect", address)
    replayed, _ = run_json("replay", tmp_path / "r", receiver)
    remote, _ = run_json("cpu", *link, receiver, "--bind", address)
    for report in (live, replayed, remote):
        assert report["receivers"][0]["sum_se"]["measured"] == pytest.approx(expected, rel=1e-4)
    with pytest.warns(LinkWarning, match="SE counts OFDM symbols without prefix"):
        result = cellfree.sweep(scenario(), ["mmse"], drops=1, blocks=25, workers=1, progress=False)
    assert result.find("mmse").drops[0]["counts"]["blocks"] == 48


SYMBOLS = cellfree.load_scenario("testbed").drop()
REFUSALS = {
    "subcarriers_per_block = 12: must be a divisor of tau_c = 200": lambda: scenario(
        subcarriers_per_block=12
    ),
    "fft_size = 128: must be above the slot's 240": lambda: scenario(fft_size=128),
    "prefix_samples = 257: must be .* 0 to 256": lambda: scenario(prefix_samples=257),
    "delay_spread_s = 1e-05: must be from 0 to 2.38e-06": lambda: scenario(delay_spread_s=1e-5),
    "delay_spread_s needs waveform = ofdm": lambda: scenario(
        waveform="symbols", delay_spread_s=1e-7
    ),
    "guard_samples = 128: must be at least 154 for ap_timing": lambda: scenario(
        ap_timing_offset_s=2e-5
    ),
    "estimate_error_db needs waveform = symbols": lambda: scenario(estimate_error_db=-10),
    "no true channel state": lambda: cellfree.Channel(little()).state(1),
    "use uplink_transmitter": lambda: cellfree.channel_emulator(little()),
    "modulator needs an OFDM network": lambda: cellfree.ofdm_modulator(SYMBOLS),
    "demodulator needs an OFDM network": lambda: cellfree.ofdm_demodulator(SYMBOLS),
    "emulator needs an OFDM network": lambda: cellfree.multipath_emulator(SYMBOLS),
    "detector needs an OFDM network": lambda: cellfree.burst_detector(SYMBOLS),
    "tau_p = 4: must be 2, one per training": lambda: SYMBOLS.with_ofdm(Ofdm.wifi(1)),
    "unless its pilots repeat": lambda: SYMBOLS.with_ofdm(Ofdm.wifi(2)),
    "multipath = .*not all 0": lambda: little().with_ofdm(little().ofdm, [0, 0]),
    "the delay of the last path": lambda: little().with_ofdm(little().ofdm, np.ones(18)),
    "ofdm = 'nr': must be a format": lambda: SYMBOLS.with_ofdm("nr"),
}


@pytest.mark.parametrize("message", REFUSALS)
def test_refusals_name_their_cause(message):
    with pytest.raises(ValueError, match=message):
        REFUSALS[message]()


def test_the_benchmark_gives_the_time_domain_links_samples_per_second():
    link = ["testbed", "--set=waveform=ofdm", "--set=delay_spread_s=1e-7", "--set=modulation=qpsk"]
    report, _ = run_json("bench", *link, "--receiver=mf:tracking=on", "--seconds=0.01")
    figures = report["ofdm"]
    assert figures["samples_per_second"] == pytest.approx(7.68e6 * figures["share_of_real_time"])
    assert figures["share_of_symbol_link"] > 0
