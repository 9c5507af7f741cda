# SPDX-License-Identifier: GPL-3.0-or-later
"""Wires that GNU Radio accepts, since their items have the right size."""

import pytest
from gnuradio import blocks, cellfree

from support import Graph

SCENARIO = cellfree.load_scenario("testbed", aps=3, users=2, tau_c=24)
NETWORK = SCENARIO.drop(1)


def test_swapped_ports_end_the_flowgraph_and_are_named():
    graph, combiner = Graph(), cellfree.combiner(NETWORK)
    estimator = cellfree.channel_estimator(NETWORK)
    graph.connect(cellfree.uplink_transmitter(NETWORK), estimator, (combiner, 1))
    graph.connect((estimator, 1), combiner)
    graph.tap(combiner)
    graph.complete()
    words = r"input 0 \(data samples\) .* output 1 \(channel state\) of channel_estimator.* input 1"
    with pytest.raises(RuntimeError, match=words):
        combiner.raise_error()


@pytest.mark.parametrize("tau_c", [12, 25, 48])
def test_another_block_length_is_named_even_behind_a_stock_block(tau_c):
    graph, estimator = Graph(), cellfree.channel_estimator(SCENARIO.replace(tau_c=tau_c).drop(1))
    graph.connect(cellfree.uplink_transmitter(NETWORK), blocks.multiply_const_cc(1, 3), estimator)
    graph.tap(estimator)
    graph.complete()
    with pytest.raises(RuntimeError, match=f"another network.*tau_c = 24.*tau_c = {tau_c}"):
        estimator.raise_error()


@pytest.mark.parametrize(
    ("other", "words"),
    [
        (SCENARIO.drop(2), "another drop seed"),
        (SCENARIO.replace(power_mw=7).drop(1), "its powers differ"),
        (SCENARIO.replace(tau_p=5).drop(1), "tau_p = 5"),
        (SCENARIO.replace(modulation="qam64").drop(1), "its modulation differs"),
        (SCENARIO.drop(1), None),
        (SCENARIO.replace(estimate_error_db=-9).drop(1), None),
        (cellfree.Network.from_pilots(NETWORK.pilots, aps=3, tau_c=24), None),
    ],
)
def test_another_drop_runs_with_one_warning_that_says_what_differs(other, words, capfd):
    graph, receiver = Graph(), cellfree.channel_estimator(other)
    graph.connect(cellfree.uplink_transmitter(NETWORK, blocks=3), blocks.copy(8 * 3), receiver)
    graph.tap(receiver)
    graph.complete()
    assert receiver.counts()["blocks"] == 3
    log = "".join(capfd.readouterr())
    assert log.count("has another network") == bool(words)
    assert (words or "") in log


@pytest.mark.parametrize(
    ("order", "words"),
    [
        ([1, 0, 2, 3], "input 0 (symbols) is wired to output 1 (sent data) of user_source"),
        ([0, 1, 3, 2], "input 2 (predicted SINR) is wired to output 2 (ideal SINR)"),
    ],
)
def test_swapped_ports_of_one_shape_get_a_warning(order, words, capfd):
    graph, meter = Graph().link(NETWORK, 3), cellfree.link_meter(NETWORK)
    feeds = [(graph.combiner, 0), (graph.source, 1), (graph.combiner, 1), (graph.combiner, 2)]
    for port, feed in zip(order, feeds, strict=True):
        graph.connect(feed, (meter, port))
    graph.complete()
    assert words in "".join(capfd.readouterr())


def test_a_script_may_skip_optional_ports_only():
    graph, meter = Graph().link(NETWORK, 3), cellfree.link_meter(NETWORK, seed=0)
    graph.connect(graph.combiner, meter)
    graph.connect((graph.combiner, 2), (meter, 2))
    cellfree.skip_ports(graph, meter, inputs=[1], outputs=[0])
    sum_se = graph.tap(meter, 1, "f")
    graph.complete()
    assert sum(sum_se.data()) / 3 == pytest.approx(graph.meter.average().sum_se)
    assert meter.average("ideal").sum_se == graph.meter.average("ideal").sum_se
    assert meter.average("predicted") is None
    for port in (0, 4):
        with pytest.raises(ValueError, match=f"link_meter has no optional input {port}"):
            cellfree.skip_ports(graph, meter, inputs=[port])
