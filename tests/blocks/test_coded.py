# SPDX-License-Identifier: GPL-3.0-or-later
"""`coded_source` and `coded_receiver`, held to the same loop on arrays."""

import dataclasses

import numpy as np
import pmt
import pytest
from gnuradio import cellfree

from support import Graph, collected, tag, tags_of
from support.coded import SLOT, CodedGraph, messages, small
from support.processes import wait_until
from support.waveforms import little


def array_loop(network, spec, slots, seed=0, lost_feedback=(), true_state=False):
    """Each slot's grant, frames and results."""
    adapter = cellfree.LinkAdapter(network, feedback_slots=network.coding.feedback_slots)
    receiver, channel = cellfree.CodedReceiver(network, spec), cellfree.Channel(network, seed)
    history = []
    for slot in range(slots):
        grant, first = adapter.grant(), slot * network.blocks_per_slot
        data = cellfree.encode(network, grant, cellfree.random_payloads(grant, seed))
        frames = channel.transmit(data, first_block=first)
        state = channel.state(len(data), first_block=first) if true_state else None
        decoded = receiver.decode(frames, grant, state)
        if slot not in lost_feedback:
            adapter.update(decoded)
        history.append((grant, frames, decoded))
    return history


def link(network, slots, spec="mmse", seed=0, threads=1, timeout_s=60, **faults):
    source = cellfree.coded_source(network, seed, slots * network.blocks_per_slot, timeout_s)
    receiver = cellfree.coded_receiver(network, spec, threads=threads)
    graph = CodedGraph(network, source, receiver, seed, **faults)
    graph.reports = graph.listen(receiver, "report")
    return graph


def assert_same(graph, network, history):
    reports = messages(graph.reports)
    assert [report["slot"] for report in reports] == list(range(len(history)))
    for report, (grant, _, decoded) in zip(reports, history, strict=True):
        np.testing.assert_array_equal(report["user_mcs"], grant.mcs)
        times = network.blocks_per_slot * network.tau_c
        np.testing.assert_array_equal(report["user_goodput"], decoded.delivered_bits / times)
        assert report["passes"] == decoded.passes.max()


@pytest.mark.parametrize(
    ("spec", "threads", "coding"),
    [
        ("mmse", 1, {"feedback_slots": 1}),
        ("japsic:turbo=4", 2, {"feedback_slots": 3, "retransmissions": 2, "target_bler": 0.3}),
        ("mmse:estimator=learned", 1, {"mcs": 16, "retransmissions": 1}),
    ],
)
def test_blocks_equal_the_array_loop(spec, threads, coding):
    network = small(**coding)
    history = array_loop(network, spec, 30, seed=3)
    assert len({bool(ok) for _, _, decoded in history for ok in decoded.ok}) == 2
    graph = link(network, 30, spec, 3, threads)
    outputs = graph.tap_combiner(graph.receiver)
    graph.complete()
    assert_same(graph, network, history)
    for sink, name in zip(
        outputs, ["symbols", "sinr", "ideal", "selected", "variance"], strict=True
    ):
        expected = np.concatenate([getattr(decoded, name) for _, _, decoded in history])
        np.testing.assert_array_equal(collected(sink, *expected.shape[1:]), expected)
    grants = [t for t in outputs[0].tags() if str(t.key) == "cellfree_grant"]
    assert [t.offset for t in grants] == [slot * SLOT * 60 for slot in range(30)]
    for found, (grant, _, _) in zip(grants, history, strict=True):
        carried = cellfree.Grant.from_pmt(pmt.deserialize_str(pmt.serialize_str(found.value)))
        np.testing.assert_equal(vars(carried), vars(grant))
    counted = history[network.coding.warm_up_slots :]
    bits = sum(int(decoded.delivered_bits.sum()) for _, _, decoded in counted)
    assert graph.receiver.average()["goodput"] == pytest.approx(bits / (len(counted) * SLOT * 63))
    assert graph.source.counts()["lost_feedback"] == 0


@pytest.mark.parametrize("feedback_slots", [1, 2])
def test_grants_and_feedback_cross_ofdm_with_imperfect_radios(feedback_slots):
    drop = little(ap_timing_offset_s=[0, 3e-6, -5.5e-6], user_outage=0.5)
    network = drop.with_coding(retransmissions=1, feedback_slots=feedback_slots)
    with pytest.warns(cellfree.LinkWarning):
        history = array_loop(network, "mmse", 20)
    graph = link(network, 20).complete()
    assert_same(graph, network, history)
    assert graph.receiver.average()["goodput"] > 0


def test_the_true_channel_and_the_meters_connect():
    network = small()
    graph, meter = link(network, 8), cellfree.link_meter(network)
    graph.connect((graph.air[0], 1), (graph.receiver, 1))
    graph.connect(graph.receiver, meter)
    graph.connect((graph.source, 1), (meter, 1))
    graph.complete()
    assert_same(graph, network, array_loop(network, "mmse", 8, true_state=True))
    assert meter.counts()["blocks"] == 8 * SLOT
    assert meter.average().sum_se > graph.receiver.average()["goodput"] > 0


@pytest.mark.parametrize(("feedback_slots", "timeout_s", "timeouts"), [(3, 60, 0), (1, 1, 2)])
def test_lost_feedback_counts_as_a_failure(feedback_slots, timeout_s, timeouts):
    network, lost = small(retransmissions=1, feedback_slots=feedback_slots), {2, 3}
    graph = link(network, 10, timeout_s=timeout_s, lost_feedback=lost).complete()
    assert_same(graph, network, array_loop(network, "mmse", 10, lost_feedback=lost))
    counts = graph.source.counts()
    assert (counts["lost_feedback"], counts["feedback_timeouts"]) == (2, timeouts)


@pytest.mark.parametrize(
    ("damage", "count"),
    [
        ({"lost": {3 * SLOT + 2}}, "missing_blocks"),
        ({"lost": {3 * SLOT}}, "missing_blocks"),
        ({"lost": {4 * SLOT - 1}}, "missing_blocks"),
        ({"ungranted": {3}}, "ungranted_slots"),
        ({"spoiled": {3}}, "bad_blocks"),
    ],
)
def test_damage_costs_its_own_slot_only(damage, count):
    graph = link(small(mcs=2, retransmissions=1), 8, **damage).complete()
    failed = set(range(8)) - {r["slot"] for r in messages(graph.reports) if r["goodput"] > 0}
    assert failed == {3}
    assert graph.receiver.counts()[count] == (1 if "slots" in count else SLOT)
    assert graph.receiver.average()["block_errors"] == 3
    assert graph.source.counts()["feedback_timeouts"] == 0


def test_a_fixed_mcs_needs_neither_tags_nor_feedback_and_own_tags_keep_their_symbol():
    network = small(mcs=[3, 5, 20])
    history = array_loop(network, "mmse", 4)
    graph, receiver = Graph(), cellfree.coded_receiver(network, "mmse")
    frames = np.concatenate([frames for _, frames, _ in history])
    graph.feed(receiver, frames, [tag(8 * 63 + 10, "mine", 1)])
    symbols, sinr = graph.tap(receiver), graph.tap(receiver, 1, "f")
    graph.reports = CodedGraph.listen(graph, receiver, "report")
    assert_same(graph.complete(), network, history)
    assert (tags_of(symbols, "mine"), tags_of(sinr, "mine")) == ([(8 * 60 + 7, 1)], [(8, 1)])


def test_a_grant_that_does_not_fit_is_refused_by_name(capfd):
    network = small(mcs=3)
    (grant, first, _), (_, second, _) = array_loop(network, "mmse", 2)
    wrong = dataclasses.replace(grant, payload_bits=grant.payload_bits + 8)
    graph, receiver = Graph(), cellfree.coded_receiver(network, "mmse")
    tags = [tag(0, "cellfree_grant", wrong.to_pmt()), tag(SLOT * 63, "cellfree_grant", 7)]
    graph.feed(receiver, np.concatenate([first, second, first]), tags)
    graph.complete()
    assert receiver.counts()["ungranted_slots"] == 2
    assert receiver.latest()["goodput"] > 0
    assert "the grant's payload_bits[0]" in "".join(capfd.readouterr())


def test_a_source_that_needs_feedback_refuses_to_run_without_it():
    graph, source = Graph(), cellfree.coded_source(small())
    graph.tap(source)
    graph.complete()
    with pytest.raises(RuntimeError, match="the feedback port is not connected"):
        source.raise_error()


def test_a_rewound_source_repeats_its_run():
    graph = link(small(mcs=16, retransmissions=2), 9).complete()
    first = graph.receiver.average()
    graph.source.rewind()
    graph.receiver.reset()
    assert graph.complete().receiver.average() == first


def test_it_is_retuned_and_outlives_bad_messages_and_a_pause():
    graph = link(small(), 0, "japsic:turbo=2")
    source, receiver = graph.source, graph.receiver
    selection = graph.tap_combiner(receiver)[3]
    graph.start()
    for message in [{"mu": 2}, {"turbo": 3}, {"decisions": "soft"}]:
        receiver.to_basic_block()._post(pmt.intern("control"), pmt.to_pmt(message))
    source.to_basic_block()._post(pmt.intern("feedback"), pmt.to_pmt({"version": 2}))
    wait_until(lambda: receiver.counts()["refused_messages"] == 2)
    graph.lock()
    graph.unlock()
    goal = receiver.counts()["blocks"] + 5 * SLOT
    wait_until(lambda: receiver.counts()["blocks"] >= goal)
    graph.finish()
    assert collected(selection, 3, 6)[-1].sum(1).tolist() == [2, 2, 2]
    assert source.counts()["refused_messages"] == 1


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (cellfree.user_source, "use coded_source or packet_transmitter"),
        (cellfree.uplink_transmitter, "use coded_source or packet_transmitter"),
        (lambda net: cellfree.link_meter(net, seed=0), "a seed does not give the symbols"),
        (lambda net: cellfree.coded_source(net, blocks=7), "blocks = 7: must be whole slots of 6"),
        (lambda net: cellfree.coded_source(net, timeout_s=0), "timeout_s = 0"),
        (lambda net: cellfree.coded_receiver(net, "mf:turbo=2"), "turbo is for japsic and mmse"),
        (lambda net: cellfree.coded_receiver(net).configure(refine=2), "refine = 2 cannot be set"),
        (lambda net: cellfree.Grant.from_pmt(pmt.make_dict()), "cellfree_grant tag: version"),
    ],
)
def test_mistakes_are_refused_by_name(make, message):
    with pytest.raises(ValueError, match=message):
        make(small())
