# SPDX-License-Identifier: GPL-3.0-or-later
"""The downlink's blocks."""

import numpy as np
import pmt
import pytest
from gnuradio import blocks, cellfree
from numpy.testing import assert_allclose, assert_array_equal

from support import Graph, collected, wait_until
from support.downlink import indoors, send


def downlink(graph, network, pilots, data, spec="pmmse", seed=0, **options):
    """From the ports of the uplink's samples and of the data to an equaliser."""
    graph.precoder = cellfree.precoder(network, spec, training_blocks=50, **options)
    graph.air = cellfree.downlink_emulator(network, seed)
    graph.equaliser = cellfree.equaliser(network)
    graph.connect(pilots, graph.precoder, graph.air, graph.equaliser)
    graph.connect(data, (graph.precoder, 1))
    return graph.equaliser


def metered(network, count, seed=0, **options):
    """The precoder takes its pilots from an uplink that carries data of its own."""
    graph = Graph()
    graph.source = cellfree.uplink_transmitter(network, seed, count)
    data = cellfree.user_source(network.downlink, seed, count)
    graph.connect((graph.source, 1), blocks.null_sink(8 * network.users))
    graph.connect(data, blocks.null_sink(8 * network.users))
    equaliser = downlink(graph, network, graph.source, (data, 1), seed=seed, **options)
    graph.meter = cellfree.downlink_meter(network)
    graph.connect((graph.precoder, 1), (graph.air, 1))
    ports = [(equaliser, 0), (data, 1), (equaliser, 1), (graph.air, 1), (graph.precoder, 2)]
    for index, port in enumerate(ports):
        graph.connect(port, (graph.meter, index))
    return graph


@pytest.mark.parametrize(
    "keys",
    [
        {"direction": "uplink"},
        {"direction": "both", "tau_d": 30, "activity": 0.7, "update_blocks": 7},
        {"direction": "both", "ap_mismatch_deg": 180, "calibration": True, "calibration_blocks": 9},
    ],
)
@pytest.mark.parametrize("threads", [1, 2])
def test_blocks_and_arrays_agree(keys, threads):
    network = indoors(**keys)
    graph = metered(network, 40, seed=3, threads=threads)
    symbols, reports = graph.tap(graph.equaliser), blocks.message_debug()
    graph.msg_connect(graph.meter, "report", reports, "store")
    graph.complete()
    run = send(network, blocks=40, seed=3, training_blocks=50)
    assert_array_equal(collected(symbols, *run.data.shape[1:]), run.result.symbols)
    for kind, se in run.se.items():
        assert_allclose(graph.meter.average(kind).user_se, se, 1e-6)
    assert_allclose(graph.meter.mean_power_mw(), run.sent.ap_power_mw.mean(axis=0), 1e-5)
    assert graph.precoder.counts()["blocks"] == 40


def test_new_settings_and_networks_get_new_powers():
    network = indoors(direction="both")
    graph = metered(network, 0, spec="japsic")

    def settled(kind):
        graph.advance(400)
        graph.meter.reset()
        graph.advance(400)
        return graph.meter.average(kind).sum_se, np.mean(graph.meter.mean_power_mw())

    graph.start()
    try:
        full, power = settled("achieved")
        graph.precoder.configure(stages=0, mu=1)
        assert 0.1 * full < settled("achieved")[0] < 0.8 * full
        graph.precoder.configure(stages=10, mu=16)
        graph.source.set_network(network.replace(ap_power_mw=2))
        assert settled("achieved")[1] == pytest.approx(power / 100, rel=0.2)
        with pytest.raises(ValueError, match="not for a precoder"):
            graph.precoder.configure(decisions="soft")
    finally:
        graph.stop()
        graph.join()


def test_a_source_of_the_other_direction_is_named():
    network, graph = indoors(direction="both", tau_d=30), Graph()
    source = cellfree.uplink_transmitter(network, blocks=3)
    graph.tap(downlink(graph, network, source, (source, 1)))
    graph.complete()
    with pytest.raises(RuntimeError, match=r"network\.downlink"):
        graph.precoder.raise_error()


def test_an_equaliser_needs_pilots_or_its_mean_gain():
    graph, equaliser = Graph(), cellfree.equaliser(indoors())
    graph.feed(equaliser, np.ones((196, 4), complex))
    graph.tap(equaliser)
    graph.complete()
    with pytest.raises(RuntimeError, match="cellfree_mean_gain"):
        equaliser.raise_error()


def test_packets_go_both_ways_on_one_channel():
    network = indoors(direction="both", tau_d=60, coding="ldpc", retransmissions=3)
    graph, link = Graph(), network.downlink
    senders = [cellfree.packet_transmitter(side) for side in (network, link)]
    receivers = [cellfree.packet_receiver(network, "pmmse"), cellfree.packet_decoder(link)]
    emulator, stores = cellfree.channel_emulator(network), [blocks.message_debug() for _ in "ud"]
    graph.connect(senders[0], emulator, receivers[0])
    graph.connect(senders[1], blocks.null_sink(8 * network.users))
    equaliser = downlink(graph, network, emulator, (senders[1], 1))
    graph.connect(equaliser, receivers[1])
    graph.connect((equaliser, 2), (receivers[1], 1))
    cellfree.skip_ports(graph, equaliser, outputs=[1])
    rng = np.random.default_rng(0)
    packets = [[rng.bytes(rng.integers(1, 900)) for _ in range(24)] for _ in "ud"]
    for sender, receiver, store, own in zip(senders, receivers, stores, packets, strict=True):
        graph.msg_connect(receiver, "feedback", sender, "feedback")
        graph.msg_connect(receiver, "out2", store, "store")
        for index, packet in enumerate(own):
            sender.send(packet, index % 4)
    graph.start()
    try:
        wait_until(lambda: all(one.counts()["delivered_packets"] == 24 for one in receivers))
        wait_until(lambda: all(store.num_messages() == 6 for store in stores))
    finally:
        graph.stop()
        graph.join()
    for store, own in zip(stores, packets, strict=True):
        found = [bytes(pmt.u8vector_elements(pmt.cdr(store.get_message(i)))) for i in range(6)]
        assert found == own[2::4]
