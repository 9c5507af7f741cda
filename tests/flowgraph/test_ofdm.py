# SPDX-License-Identifier: GPL-3.0-or-later
"""The hier blocks on an OFDM network."""

import numpy as np
import pytest
from gnuradio import blocks, cellfree, gr
from gnuradio.cellfree import LinkWarning, Ofdm
from gnuradio.cellfree.flowgraph.link import Link
from gnuradio.cellfree.link.receivers import ReceiverSpec
from hypothesis import given, settings
from hypothesis import strategies as st

from support import Graph, assert_close, collected, tags_of, transmit
from support.waveforms import little, scenario, sum_se


def test_an_undetected_burst_counts_as_silence_and_keeps_the_numbers():
    network = little(user_outage=0.7)
    with pytest.warns(LinkWarning, match="no AP has found a burst"):
        _, frames = transmit(network, 100)
    lost = int((~frames.any((1, 2))).sum())
    assert 10 <= lost <= 60
    graph, transmitter = Graph(), cellfree.uplink_transmitter(network, blocks=100)
    sink = graph.tap(transmitter)
    graph.tap(transmitter, 1)
    graph.complete()
    np.testing.assert_array_equal(collected(sink, 42, 6), frames)
    assert transmitter.detector.counts()["undetected_blocks"] == lost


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


@pytest.mark.unsanitized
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


def test_a_second_run_repeats_the_first_without_a_warning(capfd):
    network, graph = scenario().drop(), Graph()
    transmitter = cellfree.uplink_transmitter(network, blocks=48)
    sink, _ = graph.tap(transmitter), graph.tap(transmitter, 1)
    graph.complete()
    transmitter.source.rewind()
    graph.complete()
    np.testing.assert_array_equal(*collected(sink, 48, 200, 16))
    assert "buffer" not in "".join(capfd.readouterr())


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


@pytest.mark.parametrize("snr_db", [-30, -3, 20])
def test_a_link_with_feedback_does_not_wait_for_a_burst_that_was_missed(snr_db):
    keys = {"waveform": "ofdm", "blocks_per_slot": 2, "tau_c": 48, "snr_db": snr_db, "aps": 2}
    scenario = cellfree.load_scenario("testbed", coding="ldpc", feedback_slots=1, **keys)
    network = scenario.drop()
    link = Link.emulated(network, [ReceiverSpec.parse("mmse", network)], blocks=40, seed=0)
    link.start()
    try:
        assert link.wait(20)
    finally:
        link.abort()
    counts = link.branches[0].counts()
    assert counts["blocks"] == 40
    assert (counts["undetected_blocks"] > 0) == (snr_db < 0)
    assert (counts["undetected_blocks"] < 40) == (snr_db > -30)
