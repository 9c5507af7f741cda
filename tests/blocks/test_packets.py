# SPDX-License-Identifier: GPL-3.0-or-later
"""Packets come out whole and in order, or are counted as lost."""

import gc
import zlib

import numpy as np
import pmt
import pytest
from gnuradio import blocks, cellfree, gr, pdu
from hypothesis import given, settings
from hypothesis import strategies as st

from support import Graph, collected
from support.coded import SLOT, CodedGraph, small
from support.processes import wait_until
from support.waveforms import little


def make_pdu(data, **metadata):
    fields = pmt.to_pmt(metadata) if metadata else pmt.PMT_NIL
    return pmt.cons(fields, pmt.init_u8vector(len(data), list(data)))


def random_packets(sizes, seed=0):
    rng = np.random.default_rng(seed)
    return [rng.bytes(size) for size in sizes]


class PacketGraph(CodedGraph):
    def __init__(self, network, faults=None, spec="mmse", **options):
        source = cellfree.packet_transmitter(network, **options)
        super().__init__(network, source, cellfree.packet_receiver(network, spec), **faults or {})
        self.out = self.listen(self.receiver, "out")

    def send_all(self, by_user):
        for user, packets in enumerate(by_user):
            for packet in packets:
                assert self.source.send(packet, user)
        self.source.finish()
        return self

    def got(self, user, sink=None):
        """Its packets by number, in the order that they came."""
        sink = sink or self.out
        pdus = map(sink.get_message, range(sink.num_messages()))
        pairs = [
            (pmt.to_python(pmt.car(p)), bytes(pmt.u8vector_elements(pmt.cdr(p)))) for p in pdus
        ]
        return [(fields["number"], data) for fields, data in pairs if fields["user"] == user]

    def assert_accounted(self, by_user):
        for user, packets in enumerate(by_user):
            got, counts = self.got(user), self.receiver.user_counts(user)
            assert got == [(n, packets[n]) for n in sorted({n for n, _ in got})]
            assert counts == {
                "delivered_packets": len(got),
                "delivered_bytes": sum(len(data) for _, data in got),
                "lost_packets": len(packets) - len(got),
            }
            assert self.source.user_counts(user)["sent_packets"] == len(packets)
        return self.receiver.counts()["lost_packets"]


@pytest.mark.unsanitized
def test_harq_delivers_every_size_in_order_beside_a_silent_user():
    network = small(retransmissions=6, feedback_slots=4, target_bler=0.3)
    by_user = [random_packets([1, 65535, 2, 300]), [], random_packets(range(1, 200), 1)]
    graph = PacketGraph(network, spec="japsic:turbo=3").send_all(by_user)
    own = graph.listen(graph.receiver, "out2")
    assert graph.complete().assert_accounted(by_user) == 0
    assert graph.receiver.average()["block_errors"] > 50
    assert graph.got(2, own) == graph.got(2)
    assert graph.got(0, own) == []


def test_the_smallest_and_the_largest_packet_arrive_whole():
    by_user = [random_packets([1, 65535])]
    graph = PacketGraph(small(40.0, mcs=27)).send_all(by_user)
    assert graph.complete().assert_accounted(by_user) == 0


slots = st.sets(st.integers(0, 25), max_size=4)


@settings(max_examples=25)
@given(
    sizes=st.lists(
        st.lists(st.integers(1, 20) | st.integers(1, 500), max_size=12), min_size=3, max_size=3
    ),
    mcs=st.sampled_from([0, 8, 19]),
    retransmissions=st.integers(0, 3),
    feedback_slots=st.integers(3, 5),
    lost=st.sets(st.integers(0, 3), max_size=3),
    ungranted=slots,
    spoiled=slots,
    lost_feedback=st.sets(st.integers(0, 5), max_size=3),
)
def test_whatever_is_damaged_each_packet_is_delivered_or_counted(
    sizes, mcs, retransmissions, feedback_slots, lost, lost_feedback, **damage
):
    network = small(mcs=mcs, retransmissions=retransmissions, feedback_slots=feedback_slots)
    by_user = [random_packets(own, seed) for seed, own in enumerate(sizes)]
    by_user[0] += random_packets([3000 if mcs else 100])  # The last slot is none of the lost ones.
    # At most two in a row go unanswered, so that later feedback shows it.
    faults = damage | {
        "lost": {3 * n * SLOT + 1 for n in lost},
        "lost_feedback": {3 * n + 1 for n in lost_feedback},
    }
    graph = PacketGraph(network, faults).send_all(by_user).complete()
    graph.assert_accounted(by_user)
    assert graph.source.counts()["feedback_timeouts"] == 0


def test_retransmissions_make_up_for_lost_slots_grants_and_feedback():
    network, by_user = small(mcs=2, retransmissions=2, feedback_slots=3), [random_packets([9] * 30)]
    faults = {"lost": {SLOT, 4 * SLOT}, "ungranted": {6}, "spoiled": {8}, "lost_feedback": {9}}
    graph = PacketGraph(network, faults).send_all(by_user).complete()
    assert graph.assert_accounted(by_user) == 0


def test_the_loss_of_the_last_packets_slot_is_counted():
    by_user = [[b"first", b"second"]]
    graph = PacketGraph(small(mcs=4), {"lost": {2}}).send_all(by_user).complete()
    assert graph.assert_accounted(by_user) == 2


def test_finish_ends_a_flowgraph_whose_packets_come_from_a_strobe():
    graph = PacketGraph(small(mcs=4))
    strobe = blocks.message_strobe(make_pdu(b"tick"), 1)
    labeller = pdu.pdu_set(pmt.intern("user"), pmt.from_long(1))
    graph.msg_connect(strobe, "strobe", labeller, "pdus")
    graph.msg_connect(labeller, "pdus", graph.source, "in")
    graph.start()
    wait_until(lambda: graph.receiver.counts()["delivered_packets"] > 3)
    graph.finish()
    assert graph.assert_accounted([[], [b"tick"] * graph.source.counts()["sent_packets"]]) == 0


def test_a_user_that_is_never_decoded_has_all_its_packets_counted():
    by_user = [random_packets([50] * 20)] * 3
    graph = PacketGraph(small(0.0, mcs=[0, 27, 0], retransmissions=1)).send_all(by_user)
    assert graph.complete().assert_accounted(by_user) == 20
    assert graph.got(1) == []


def test_goodput_counts_only_the_bytes_of_delivered_packets():
    by_user = [random_packets([100] * 30), random_packets([7]), []]
    graph = PacketGraph(small(mcs=4), {"spoiled": {5}}).send_all(by_user).complete()
    assert graph.assert_accounted(by_user) in (1, 2)
    counts = graph.receiver.counts()
    expected = 8 * counts["delivered_bytes"] / (counts["blocks"] * 63)
    assert graph.receiver.average()["goodput"] == pytest.approx(expected)


def test_the_payload_is_as_the_manual_specifies():
    network = small(40.0, mcs=1)
    graph, source = Graph(), cellfree.packet_transmitter(network)
    for packet in (b"hello world", b"!"):
        source.send(packet, 1)
    source.finish()
    graph.tap(source)
    data = graph.tap(source, 1)
    graph.complete()
    adapter, receiver = cellfree.LinkAdapter(network), cellfree.CodedReceiver(network, "mmse")
    payloads = [
        np.packbits(
            receiver.decode(cellfree.Channel(network).transmit(slot), adapter.grant()).payloads[1]
        ).tobytes()
        for slot in collected(data, SLOT, 60, 3).astype(np.complex64)
    ]

    def record(number, packet):
        front = len(packet).to_bytes(2, "big") + packet
        return front + zlib.crc32(number.to_bytes(4, "big") + front).to_bytes(4, "big")

    records, room = record(0, b"hello world") + record(1, b"!"), len(payloads[0]) - 6
    assert room == 10
    places = [(0, 0), (0, 7), (1, 4), (2, 0)]
    headers = [(1 << 44 | number << 17 | rest).to_bytes(6, "big") for number, rest in places]
    assert payloads == [
        h + records[i * room :][:room].ljust(room, b"\0") for i, h in enumerate(headers)
    ]


def test_packets_cross_ofdm_on_a_network_without_coding():
    network = little(blocks_per_slot=8, fft_size=128)
    by_user = [random_packets([200] * 10, user) for user in range(3)]
    graph = PacketGraph(network).send_all(by_user).complete()
    assert graph.assert_accounted(by_user) < 30


def test_files_of_any_length_pass_a_small_queue_and_the_flowgraph_ends(tmp_path):
    graph = PacketGraph(small(retransmissions=8), queue_bytes=1000)
    files, sinks = random_packets([40_001, 3, 0]), []
    for user, content in enumerate(files):
        (tmp_path / f"{user}").write_bytes(content)
        source = cellfree.packet_file_source(tmp_path / f"{user}", user, 400)
        sinks.append(cellfree.packet_file_sink(tmp_path / f"{user}.got", user))
        graph.msg_connect(source, "out", graph.source, "in")
        graph.msg_connect(graph.receiver, "out", sinks[-1], "in")
    graph.complete()
    assert [(tmp_path / f"{user}.got").read_bytes() for user in range(3)] == files
    sinks[0].raise_error()


@pytest.mark.parametrize("same_transmitter", [False, True])
def test_the_senders_of_an_earlier_flowgraph_are_not_waited_for(same_transmitter, tmp_path):
    (tmp_path / "file").write_bytes(b"content")
    network, files = small(mcs=4), []
    transmitter = cellfree.packet_transmitter(network)
    for _ in range(3):
        graph = CodedGraph(network, transmitter, cellfree.packet_receiver(network))
        files.append(cellfree.packet_file_source(tmp_path / "file"))
        graph.msg_connect(files[-1], "out", transmitter, "in")
        assert graph.complete().receiver.counts()["delivered_bytes"] == 7
        del graph
        if not same_transmitter:
            del transmitter
            gc.collect()
            transmitter = cellfree.packet_transmitter(network)


def test_a_file_with_a_gap_is_reported(tmp_path):
    graph = PacketGraph(small(mcs=4), {"spoiled": {3}}).send_all([random_packets([30] * 20)])
    sink = cellfree.packet_file_sink(tmp_path / "got")
    graph.msg_connect(graph.receiver, "out", sink, "in")
    graph.complete()
    with pytest.raises(RuntimeError, match="the file has a gap, since packet 4 was lost"):
        sink.raise_error()


def test_stock_blocks_connect_to_the_users_own_ports():
    graph, contents, sinks = PacketGraph(small(retransmissions=8), queue_bytes=500), [], []
    for user, count in enumerate([1, 100]):
        contents.append(list(random_packets([100 * count], user)[0]))
        cutter = blocks.stream_to_tagged_stream(1, 1, 100, "length")
        to_pdus = pdu.tagged_stream_to_pdu(gr.types.byte_t, "length")
        to_stream = pdu.pdu_to_tagged_stream(gr.types.byte_t, "length")
        graph.connect(blocks.vector_source_b(contents[-1]), cutter, to_pdus)
        graph.msg_connect(to_pdus, "pdus", graph.source, f"in{user}")
        graph.msg_connect(graph.receiver, f"out{user}", to_stream, "pdus")
        sinks.append(graph.tap(to_stream, kind="b"))
    graph.complete()
    assert [sink.data() for sink in sinks] == contents


def test_send_waits_for_room_and_lets_python_blocks_run():
    by_user = [random_packets([300] * 30)]
    graph = PacketGraph(small(retransmissions=8), {"lost_feedback": {-1}}, queue_bytes=700)
    graph.start()
    for packet in by_user[0]:
        assert graph.source.send(packet, 0)
        assert graph.source.counts()["queued_packets"] <= 2
    graph.finish()
    assert graph.assert_accounted(by_user) == 0
    assert graph.source.counts()["feedback_timeouts"] == 0
    with pytest.raises(RuntimeError, match="after finish"):
        graph.source.send(b"late", 0)


def test_a_full_queue_counts_its_drops_and_leaves_other_users_alone():
    graph = PacketGraph(small(mcs=2), queue_bytes=3 * 106, when_full="drop")
    packets = random_packets([100] * 5)
    assert [graph.source.send(packet, 0) for packet in packets] == [True] * 3 + [False] * 2
    for user in (0, 1):
        graph.source.to_basic_block()._post(pmt.intern("in"), make_pdu(packets[0], user=user))
    graph.start()
    wait_until(lambda: graph.receiver.counts()["delivered_packets"] >= 4)
    graph.finish()
    assert graph.assert_accounted([packets[:3], packets[:1]]) == 0
    assert graph.source.counts()["dropped_packets"] == 3


def test_a_receiver_that_relays_to_its_own_transmitter_is_not_held_up():
    graph = PacketGraph(small(mcs=[10, 0, 0], retransmissions=1), queue_bytes=300)
    graph.msg_connect(graph.receiver, "out0", graph.source, "in1")
    graph.start()
    for packet in random_packets([100] * 40):
        graph.source.send(packet, 0)
    graph.finish()
    relayed = graph.source.user_counts(1)
    assert relayed["dropped_packets"] > 20
    assert relayed["sent_packets"] + relayed["dropped_packets"] == 40


def test_send_does_not_wait_for_ever_on_a_flowgraph_that_is_not_running():
    source = cellfree.packet_transmitter(small(), queue_bytes=1)
    source.send(b"fits an empty queue", 0)
    with pytest.raises(RuntimeError, match="not running: start it first, or raise queue_bytes"):
        source.send(b"x", 0)


def test_send_names_the_error_that_ended_the_transmitter():
    graph, source = Graph(), cellfree.packet_transmitter(small())
    graph.tap(source)
    graph.complete()
    with pytest.raises(RuntimeError, match="the feedback port is not connected"):
        source.send(b"x", 0)


def test_bad_pdus_are_named_and_counted_and_the_link_goes_on(capfd):
    bad = {
        "has 0 bytes": make_pdu(b"", user=0),
        "has 65536 bytes": make_pdu(bytes(65536), user=0),
        "has no user": make_pdu(b"x"),
        "user = 3: must be": make_pdu(b"x", user=3),
        "user = -1: must be": make_pdu(b"x", user=-1),
        "user = 0.5: must be an integer": make_pdu(b"x", user=0.5),
        "user = 1: must be an integer, not a float": make_pdu(b"x", user=1.0),
        "user = 1: must be an integer, not text": make_pdu(b"x", user="1"),
        "not a PDU of bytes": pmt.cons(pmt.to_pmt({"user": 0}), pmt.make_f32vector(3, 0)),
        "must be a pair": pmt.intern("text"),
    }
    graph = PacketGraph(small(mcs=2))
    for message in [*bad.values(), make_pdu(b"good", user=2)]:
        graph.source.to_basic_block()._post(pmt.intern("in"), message)
    graph.source.to_basic_block()._post(pmt.intern("system"), pmt.to_pmt(("done", 1)))
    assert graph.complete().assert_accounted([[], [], [b"good"]]) == 0
    assert graph.source.counts()["refused_packets"] == len(bad)
    log = "".join(capfd.readouterr())
    assert [words for words in bad if words not in log] == []


def test_payloads_that_hold_no_packets_are_counted_and_nothing_comes_out():
    network = small(mcs=2)
    source = cellfree.coded_source(network, blocks=50 * SLOT)
    graph = CodedGraph(network, source, cellfree.packet_receiver(network)).complete()
    counts = graph.receiver.counts()
    assert counts["unreadable_payloads"] > 100
    assert counts["delivered_packets"] == graph.receiver.average()["goodput"] == 0


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (
            lambda net: cellfree.packet_transmitter(net).send("text", 0),
            "of type str: must be bytes",
        ),
        (lambda net: cellfree.packet_transmitter(net).send(np.zeros(3), 0), "array of uint8"),
        (lambda net: cellfree.packet_transmitter(net).send(b"", 0), "has 0 bytes"),
        (lambda net: cellfree.packet_transmitter(net).send(b"x", 3), "user = 3"),
        (lambda net: cellfree.packet_transmitter(net, when_full="no"), "must be wait or drop"),
        (lambda net: cellfree.packet_transmitter(net, queue_bytes=0), "queue_bytes = 0"),
        (lambda net: cellfree.packet_transmitter(net.with_coding(2)), "and packets need 64"),
        (lambda net: cellfree.packet_receiver(net).user_counts(3), "user = 3"),
        (lambda net: cellfree.packet_file_source("absent"), "cannot open 'absent': No such file"),
        (lambda net: cellfree.packet_file_source("."), "is a folder"),
        (lambda net: cellfree.packet_file_source(__file__, 0, 65536), "packet_bytes = 65536"),
        (lambda net: cellfree.packet_file_sink(None), "path = None"),
    ],
)
def test_mistakes_are_refused_by_name(make, message):
    with pytest.raises(ValueError, match=message):
        make(small())
