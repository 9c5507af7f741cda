# SPDX-License-Identifier: GPL-3.0-or-later
"""Tags and lost blocks on their way through the OFDM blocks."""

from gnuradio import blocks, cellfree

from support import Graph, assert_close, block_tags, collected, tag, tags_of
from support.waveforms import little, sent_blocks, stream, through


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
