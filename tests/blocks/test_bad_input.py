# SPDX-License-Identifier: GPL-3.0-or-later
"""Broken samples in a stream, and blocks too short to measure."""

import numpy as np
import pytest
from gnuradio import cellfree

from support import Graph, collected, transmit
from support.networks import POISON, poisoned


@pytest.mark.parametrize("poison", POISON)
def test_a_bad_block_in_a_stream_is_counted_and_logged(small, poison, capfd):
    _, frames = transmit(small, 5)
    graph = Graph()
    combiner = cellfree.japsic_combiner(small)
    estimator = graph.receiver(small, combiner)
    graph.feed(estimator, poisoned(frames, poison))
    sinks = graph.tap_combiner(combiner) + [graph.tap(estimator, port) for port in range(3)]
    graph.complete()

    assert all(np.isfinite(sink.data()).all() for sink in sinks)
    expected = poisoned(cellfree.Receiver(small).process(frames).symbols, 0)
    np.testing.assert_array_equal(collected(sinks[0], 20, 5), expected)
    assert estimator.counts()["bad_blocks"] == combiner.counts()["bad_blocks"] == 1
    assert "unusable" in "".join(capfd.readouterr())


@pytest.mark.parametrize(("make", "items"), [("pilot_inserter", 20), ("channel_emulator", 23)])
def test_the_transmit_side_survives_nan(small, make, items):
    graph = Graph()
    block = getattr(cellfree, make)(small)
    graph.feed(block, poisoned(np.ones((4, items, 5), complex), np.nan))
    sink = graph.tap(block)
    graph.complete()
    assert np.isfinite(sink.data()).all()
    assert (block.counts()["blocks"], block.counts()["bad_blocks"]) == (4, 1)


def test_there_is_no_measured_sinr_below_three_symbols(capfd):
    network = cellfree.load_scenario("paper", aps=4, users=2, tau_c=3).drop()
    data, frames = transmit(network, 5)
    with pytest.warns(cellfree.LinkWarning, match="fewer than 3"):
        figures = cellfree.measure(
            network, cellfree.Receiver(network).process(frames).symbols, data
        )
    assert figures.sum_se is None

    graph = Graph().link(network, 5)
    sinks = [graph.tap(graph.meter, port, "f") for port in range(2)]
    graph.complete()
    assert [sink.data() for sink in sinks] == [[0] * 10, [0] * 5]
    assert graph.meter.average() is None
    assert graph.meter.average("predicted").sum_se > 0
    assert "".join(capfd.readouterr()).count("fewer than 3") == 1
