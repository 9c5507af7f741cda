# SPDX-License-Identifier: GPL-3.0-or-later
"""The hier blocks, against the array API."""

from pathlib import Path

import numpy as np
import pmt
import pytest
from gnuradio import blocks, cellfree
from gnuradio.cellfree import Receiver

from support import Graph, assert_close, collected, tags_of, transmit
from support.antennas import EVERY_KIND
from support.learning import PILOTS, own_link, pilots_only


@pytest.mark.filterwarnings("ignore:the parallel schedule")
@pytest.mark.parametrize("spec", EVERY_KIND)
def test_blocks_equal_arrays_and_an_absent_ap_is_left_out(campus, spec):
    network = campus.drop(1)
    _, frames = transmit(network, 5)
    frames[2, :, 3:6] = 0
    graph = Graph()
    block = cellfree.uplink_receiver(network, spec)
    graph.feed(block, frames)
    sink = graph.tap(block)
    for port in range(1, 5):
        graph.tap(block, port, "cffbf"[port])
    graph.complete()
    receiver = cellfree.Receiver(network, spec)
    result = receiver.process(frames)
    np.testing.assert_array_equal(collected(sink, 60, 7), result.symbols)
    assert block.combiner.cost()["multiplications"] == receiver.cost()["multiplications"]
    assert not result.selected[2, :, 1].any()
    np.testing.assert_array_equal(result.state[2, :, 3:6], np.eye(10, 3, -7))


equal = np.testing.assert_array_equal


def test_the_hier_blocks_equal_the_arrays_with_any_outputs_connected(paper):
    graph, receiver = Graph(), cellfree.uplink_receiver(paper, "japsic:refine=1")
    receiver.configure(mu=9, refine=2)
    graph.connect(
        cellfree.uplink_transmitter(paper, seed=3, blocks=4, blocks_per_second=1e3), receiver
    )
    symbols, selection = graph.tap(receiver), graph.tap(receiver, 3, "b")
    graph.complete()
    result = cellfree.Receiver(paper, "japsic:mu=9,refine=2").process(transmit(paper, 4, 3)[1])
    equal(collected(symbols, 190, 40), result.symbols)
    assert tags_of(selection, "cellfree_multiplications") == [
        (40 * b, 2 * 40 * 9 * 11) for b in range(4)
    ]


def test_finished_hier_blocks_give_back_their_buffers(small):
    def mappings_after(runs):
        for _ in range(runs):
            graph, receiver = Graph(), cellfree.uplink_receiver(small)
            transmitter = cellfree.uplink_transmitter(small, blocks=2)
            graph.connect(transmitter, receiver)
            graph.tap(transmitter, 1)
            graph.tap(receiver)
            graph.complete()
        return len(Path("/proc/self/maps").read_text().splitlines())

    assert mappings_after(5) + 100 > mappings_after(40)


TESTBED = cellfree.load_scenario("testbed")


def test_the_block_learns_each_antennas_noise_and_equals_the_arrays():
    noise = 1e-3 * np.array([1, 2, 4, 1, 0.5, 3])
    network, _, _, frames = own_link(PILOTS["oblique"], 300, noise / 0.02)
    frames = (0.02 * frames).astype(np.complex64)
    graph, receiver = Graph(), cellfree.uplink_receiver(network, threads=2)
    graph.feed(receiver, frames)
    symbols, samples = graph.tap(receiver), blocks.vector_sink_c(6)
    receiver.connect(receiver.estimator, samples)
    graph.complete()
    expected = Receiver(network, "japsic", threads=2)
    parts = [expected.process(part).symbols for part in (frames[:7], frames[7:])]
    np.testing.assert_array_equal(collected(symbols, 30, 3), np.concatenate(parts))
    learned = np.array([rms for _, rms in tags_of(samples, "cellfree_noise")])
    np.testing.assert_allclose(learned[200:].mean(0), noise, rtol=0.12)
    assert_close(collected(samples, 30, 6) * learned[:, None], frames[:, 4:], 1e-6)


def test_the_meter_without_data_says_predicted():
    network, graph = TESTBED.drop(), Graph()
    _, frames = transmit(network, 12)
    blind = pilots_only(network)
    receiver, meter = cellfree.uplink_receiver(blind), cellfree.predicted_meter(blind)
    reports = blocks.message_debug()
    graph.feed(receiver, frames)
    graph.connect((receiver, 1), meter)
    graph.msg_connect(meter, "report", reports, "store")
    sinr_db = graph.tap(meter, kind="f")
    graph.complete()
    sinr = Receiver(blind).process(frames).sinr
    assert (meter.average().kind, meter.latest().kind) == ("predicted", "predicted")
    assert meter.average().sum_se == pytest.approx(cellfree.spectral_efficiency(blind, sinr).sum())
    assert meter.average("measured") is None
    np.testing.assert_allclose(collected(sinr_db, 4), 10 * np.log10(sinr), rtol=1e-5)
    assert set(pmt.to_python(reports.get_message(0))) == {"block", "predicted"}
