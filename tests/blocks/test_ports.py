# SPDX-License-Identifier: GPL-3.0-or-later
"""What each block puts out, against the array API."""

import functools

import numpy as np
import pmt
import pytest
from gnuradio import blocks, cellfree

from support import Graph, collected, tags_of, transmit

equal = np.testing.assert_array_equal


@pytest.mark.parametrize(
    "spec", ["mf", "uc:mu=4", "mmse", "japsic:theta=1e-2,stages=3", "japsic:adapt=mu"]
)
def test_every_port_equals_the_arrays(small, spec):
    graph = Graph().link(small, 40, seed=7, combiner=cellfree.combiner(small, spec))
    sent, data_out = (graph.tap(graph.source, port) for port in range(2))
    received, truth = (graph.tap(graph.emulator, port) for port in range(2))
    samples, state, error = (graph.tap(graph.estimator, port) for port in range(3))
    symbols, predicted, ideal, selection, variance = graph.tap_combiner(graph.combiner)
    sinr_db, sum_se = (graph.tap(graph.meter, port, "f") for port in range(2))
    graph.complete()

    data, frames = transmit(small, 40, seed=7)
    result = cellfree.Receiver(small, spec).process(frames)
    figures = cellfree.measure(small, result.symbols, data)
    expected = [
        (sent, np.concatenate([np.tile(small.pilots, (40, 1, 1)), data], axis=1)),
        (data_out, data),
        (received, frames),
        (truth, cellfree.Channel(small, seed=7).state(40)),
        (samples, frames[:, 3:]),
        (state, result.state),
        (symbols, result.symbols),
        (predicted, result.sinr[:, None]),
        (ideal, result.ideal[:, None]),
        (selection, result.selected),
        (variance, np.tile(1 / result.sinr[:, None], (1, 20, 1))),
    ]
    for sink, values in expected:
        equal(collected(sink, *values.shape[1:]), values)
        assert tags_of(sink, "cellfree_block") == [(b * values.shape[1], b) for b in range(40)]
    np.testing.assert_allclose(1 + collected(error, 5, 13).sum(1), result.state[:, -1], rtol=1e-6)
    in_db = 10 * np.log10(np.maximum(figures.sinr, 1e-10))
    np.testing.assert_allclose(collected(sinr_db, 5), in_db, atol=1e-4)
    assert np.mean(sum_se.data()) == pytest.approx(figures.sum_se)

    meter = graph.meter
    assert meter.average().sum_se == figures.sum_se
    equal(meter.average("predicted").user_se, cellfree.spectral_efficiency(small, result.sinr))
    equal(meter.average("ideal").user_se, cellfree.spectral_efficiency(small, result.ideal))
    equal(meter.latest().sinr, figures.sinr[-1])
    assert meter.aps_selected() == pytest.approx(result.selected.sum(2).mean())
    meter.reset()
    assert meter.average() is meter.aps_selected() is None


def test_the_pilot_inserter_stands_in_for_the_source(small):
    graph = Graph()
    inserter, source = cellfree.pilot_inserter(small), cellfree.user_source(small, blocks=9)
    graph.feed(inserter, small.data(9))
    ours, theirs = graph.tap(inserter), graph.tap(source)
    graph.complete()
    assert len(ours.data()) == 9 * 23 * 5
    assert ours.data() == theirs.data()


def test_a_seed_stands_in_for_the_sent_data(small):
    graph = Graph().link(small, 30, seed=5)
    meter = cellfree.link_meter(small, seed=5, kind="predicted")
    for port in range(4):
        graph.connect((graph.combiner, port), (meter, port))
    sinr_db = graph.tap(meter, 0, "f")
    graph.complete()
    for kind in ("measured", "predicted", "ideal"):
        assert meter.average(kind).sum_se == graph.meter.average(kind).sum_se
    np.testing.assert_allclose(sinr_db.data()[-5:], meter.latest("predicted").sinr_db, atol=1e-5)


def test_the_meter_reports_by_message_and_at_the_end(small):
    graph = Graph().link(small, 250)
    store = blocks.message_debug()
    graph.msg_connect(graph.meter, "report", store, "store")
    graph.complete()
    reports = [pmt.to_python(store.get_message(i)) for i in range(store.num_messages())]
    assert [report["block"] for report in reports] == [99, 199, 249]
    for kind in ("measured", "predicted", "ideal"):
        assert reports[-1][kind]["sum_se"] == graph.meter.average(kind).sum_se
        equal(reports[-1][kind]["sinr_db"], graph.meter.average(kind).sinr_db)
    assert reports[-1]["aps_selected"] == 13


def test_user_select_switches_between_blocks(small):
    graph = Graph().link(small, 0)
    select = cellfree.user_select(small, 3)
    graph.connect((graph.source, 1), select)
    select.set_max_noutput_items(7)
    sink = graph.tap(select)
    graph.start()
    graph.advance(600)
    select.set_user(1)
    graph.advance(600)
    graph.finish()

    picked = collected(sink, 20)
    matches = (picked[:, :, None] == small.data(len(picked))).all(1)
    assert matches.any(1).all()
    assert (matches[0].argmax(), matches[-1].argmax()) == (3, 1)


def test_a_network_of_pilots_alone_serves_the_inserter_and_the_combiner():
    pilots = np.array([[2, 0], [0, 0.5j], [0, 0]])
    network = cellfree.Network.from_pilots(pilots, aps=3, tau_c=8)
    graph = Graph()
    inserter = cellfree.pilot_inserter(network)
    graph.feed(inserter, network.data(1))
    sink = graph.tap(inserter)
    graph.complete()
    sent = collected(sink, 8, 2)
    equal(sent[0, :3], pilots)

    channel = 1e3 * np.array([[1, 1j, 0], [1, -1, 2]])
    state = np.vstack([channel, np.ones(3)])[None]
    result = cellfree.Receiver(network, "mmse").process(sent @ channel, state=state)
    np.testing.assert_allclose(result.symbols, network.data(1), atol=1e-4)
    known = functools.partial(cellfree.channel_estimator, estimator="known")
    for needs_gains in (cellfree.channel_emulator, known, cellfree.Channel):
        with pytest.raises(ValueError, match="needs a network with gains"):
            needs_gains(network)


def test_ports_are_as_wide_as_all_antennas():
    network = cellfree.Network.from_pilots(np.eye(2), aps=8, antennas_per_ap=4, tau_c=10)
    assert (network.antennas, network.state_rows) == (32, 6)
    ports = cellfree.japsic_combiner(network).input_signature()
    assert ports.sizeof_stream_item(0) == ports.sizeof_stream_item(1) == 8 * 32


def test_the_blocks_equal_the_arrays(mixed):
    graph = Graph().link(mixed, 30, combiner=cellfree.japsic_combiner(mixed, decisions="soft"))
    demapper, meter, store = (
        cellfree.llr_demapper(mixed, 2),
        cellfree.error_meter(mixed, seed=0),
        blocks.message_debug(),
    )
    for block in (demapper, meter):
        graph.connect(graph.combiner, block)
        graph.connect((graph.combiner, 4), (block, 1))
    graph.msg_connect(meter, "report", store, "store")
    llrs, ber = graph.tap(demapper, 0, "f"), graph.tap(meter, 0, "f")
    graph.complete()

    data, frames = transmit(mixed, 30)
    result = cellfree.Receiver(mixed, "japsic:decisions=soft").process(frames)
    np.testing.assert_array_equal(
        collected(llrs, 31, 6), cellfree.llrs(mixed, result.symbols, result.variance, 2)
    )
    figures = cellfree.count_errors(mixed, result.symbols, data, result.variance)
    assert meter.totals() | {"users": [meter.totals(user) for user in range(7)]} == figures
    assert ber.data()[-1] == pytest.approx(figures["ber"])
    assert store.num_messages() == 1
