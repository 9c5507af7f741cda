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


def with_modulation(network, modulation):
    """The same sizes without coding."""
    return cellfree.Network.from_gains(
        network.gain_db, [0, 1, 2], tau_c=63, tau_p=3, power_mw=1, modulation=modulation
    )


@pytest.mark.parametrize("modulation", ["gaussian", "qam16"])
@pytest.mark.parametrize(("mcs", "ungranted"), [("adaptive", {4}), ([2, 8, 22], set())])
def test_bit_errors_and_llrs_follow_the_grants(modulation, mcs, ungranted):
    network = with_modulation(small(20), modulation).with_coding(SLOT, mcs=mcs, feedback_slots=1)
    graph = link(network, 8, ungranted=ungranted or {4})  # A fixed MCS needs no tag.
    meter, demapper = cellfree.error_meter(network), cellfree.llr_demapper(network, 2)
    sent, outputs = graph.tap(graph.source, 1), graph.tap_combiner(graph.receiver)
    for port, given in enumerate([graph.receiver, (graph.source, 1), (graph.receiver, 4)]):
        graph.connect(given, (meter, port))
    graph.connect(graph.receiver, demapper)
    graph.connect((graph.receiver, 4), (demapper, 1))
    llrs = graph.tap(demapper, 0, "f")
    graph.complete()

    symbols, data, variance = (collected(s, SLOT, 60, 3) for s in (outputs[0], sent, outputs[4]))
    names, bits, errors, expected = set(), 0, 0, []
    for report in messages(graph.reports):
        slot, table = report["slot"], cellfree.nr.MCS_TABLES["qam256"]
        used = [f"qam{2 ** table[int(m)][0]}".replace("qam4", "qpsk") for m in report["user_mcs"]]
        uncoded = with_modulation(network, used)
        counted = cellfree.count_errors(uncoded, symbols[slot], data[slot])
        bits, errors = bits + counted["bits"], errors + counted["bit_errors"]
        expected.append(cellfree.llrs(uncoded, symbols[slot], variance[slot], 2).ravel())
        names |= set(used)
    assert len(names) > 1
    assert (meter.totals()["bits"], meter.totals()["bit_errors"]) == (bits, errors)
    np.testing.assert_array_equal(np.float32(llrs.data()), np.concatenate(expected))
    for block in meter, demapper:
        assert block.counts()["ungranted_blocks"] == SLOT * len(ungranted)


@pytest.mark.parametrize(
    ("make", "inputs"),
    [
        (cellfree.error_meter, [0, 0]),
        (lambda net: cellfree.llr_demapper(net, 0), [0, 4]),
        (lambda net: cellfree.link_meter(net, seed=0), [0]),
        (cellfree.phase_tracker, [0, 1]),
        (lambda net: cellfree.uplink_receiver(net, "mmse:refine=2"), None),
        (lambda net: cellfree.uplink_receiver(net, "mmse-sic"), None),
        (lambda net: cellfree.uplink_receiver(net, "japsic:decisions=soft"), None),
    ],
)
def test_a_block_that_goes_by_an_uncoded_network_refuses_a_coded_stream(make, inputs):
    graph, block = link(small(mcs=2), 2), make(with_modulation(small(), "qam16"))
    graph.tap_combiner(graph.receiver)
    for port, output in enumerate(inputs or ()):
        graph.connect((graph.receiver, output), (block, port))
    if inputs is None:
        graph.connect(graph.air[0], block)
    if inputs != [0] and inputs != [0, 0]:
        graph.tap(block, 0, "f" if inputs == [0, 4] else "c")
    graph.complete()
    with pytest.raises(RuntimeError, match="the stream is from a coded link"):
        block.raise_error()


def test_a_coded_network_has_no_constellation_outside_a_coded_receiver():
    network = with_modulation(small(), "qam16").with_coding(SLOT)
    symbols = np.ones((1, 60, 3), np.complex64)
    for use in [
        lambda: cellfree.Receiver(network, "japsic:decisions=soft"),
        lambda: cellfree.Receiver(network, "mmse:tracking=on"),
        lambda: cellfree.Receiver(network, "mmse:turbo=2"),
        lambda: cellfree.uplink_receiver(network, "japsic:decisions=soft"),
        lambda: cellfree.phase_tracker(network),
        lambda: cellfree.llrs(network, symbols, symbols.real, 0),
    ]:
        with pytest.raises(ValueError, match="grant"):
            use()
    assert cellfree.count_errors(network, symbols, symbols)["ber"] is None
    assert "measured" not in cellfree.Receiver(network, "mmse-sic").kinds
    assert "measured" in cellfree.CodedReceiver(network, "mmse-sic").kinds


def test_the_receivers_tell_their_threads():
    for make in cellfree.coded_receiver, cellfree.packet_receiver:
        assert make(small(), threads=2).threads() == 2


def test_a_network_without_coding_can_be_replaced_while_it_runs():
    network = with_modulation(small(), "gaussian")
    source = cellfree.coded_source(network, blocks=8 * 24)
    graph = CodedGraph(network, source, cellfree.coded_receiver(network, "mmse"))
    source.set_network(with_modulation(small(-40), "gaussian"))
    graph.complete()
    graph.air[0].raise_error()
    assert graph.receiver.counts()["blocks"] == 8 * 24
    assert graph.receiver.average()["bler"] == 1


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


def test_perfect_knowledge_needs_the_emulators_state_and_then_decodes():
    network = cellfree.load_scenario("testbed", coding="ldpc", mcs=5).drop()
    graph, emulator = Graph(), cellfree.channel_emulator(network)
    receiver = cellfree.coded_receiver(network, "mmse:estimator=perfect")
    graph.connect(
        cellfree.coded_source(network, blocks=network.blocks_per_slot), emulator, receiver
    )
    with pytest.raises(ValueError, match="needs the true channel"):
        graph.start()
    graph = Graph()
    graph.connect(
        cellfree.coded_source(network, blocks=network.blocks_per_slot), emulator, receiver
    )
    graph.connect((emulator, 1), (receiver, 1))
    graph.complete()
    assert receiver.average()["bler"] == 0
