# SPDX-License-Identifier: GPL-3.0-or-later
"""What one user puts on the air, and when."""

import numpy as np
import pmt
import pytest
from gnuradio import blocks, cellfree

from support import Graph
from support.air import Radio, burst_power, noise, output_of, samples_of, sdr, source
from support.flowgraphs import tag, tags_of

NETWORK = sdr()
SLOT, RATE = NETWORK.frame_samples, NETWORK.ofdm.sample_rate_hz
TIME = pmt.make_tuple(pmt.from_uint64(2**40), pmt.from_double(0.75))


@pytest.fixture(scope="module")
def beacon():
    return samples_of(cellfree.beacon_source(NETWORK, slots=60))


def user(**keys):
    return cellfree.user_transmitter(NETWORK, 1, **keys)


def seconds_after_time(value):
    return (value[0] - 2**40) + (value[1] - 0.75)


def test_without_the_beacon_it_is_silent_and_keeps_256_of_the_largest_packets():
    transmitter = user()
    assert all(transmitter.send(bytes(65535)) for _ in range(256))
    heard = noise(np.random.default_rng(0), 40 * SLOT + 5)
    assert np.array_equal(samples_of(transmitter, heard), np.zeros(len(heard)))
    assert transmitter.counts()["queued_packets"] == 256
    assert not transmitter.status()["is_sending"]


def test_it_falls_silent_when_the_beacon_does(beacon):
    transmitter = user()
    sent = samples_of(transmitter, np.pad(beacon, (0, 20 * SLOT)))
    assert 60 * SLOT - 100 < np.flatnonzero(sent)[-1] < 66 * SLOT
    assert not transmitter.status()["hears_beacon"]


def test_a_beacon_beyond_the_range_is_reported(beacon):
    transmitter = user()
    assert not samples_of(transmitter, Radio(NETWORK, 50).receive(beacon)).any()
    assert transmitter.status()["out_of_range_hz"] == pytest.approx(-120e3, abs=500)


@pytest.mark.parametrize("backoff_db", [0, 12, 20])
def test_back_off_sets_the_rms_and_the_peak_stays_within_1(backoff_db):
    sent = samples_of(user(beacon=False, backoff_db=backoff_db), count=10 * SLOT)
    assert abs(sent).max() <= 1
    assert 10 * np.log10(burst_power(sent)) == pytest.approx(-max(backoff_db, 2), abs=0.5)


def test_the_output_does_not_depend_on_how_the_stream_is_cut(beacon):
    heard, graph = Radio(NETWORK, 2, 1e-4).receive(beacon[: 15 * SLOT]), Graph()
    graph.connect(source(heard), transmitter := user())
    sink = graph.tap(transmitter)
    graph.complete(37)
    assert np.array_equal(sink.data(), samples_of(user(), heard))
    assert np.any(sink.data())


@pytest.mark.parametrize("latency", [1, 777, 20 * SLOT + 5])
def test_a_latency_brings_its_slots_forward_by_as_much(beacon, latency):
    prompt, early = (samples_of(user(latency_samples=n), beacon) for n in (0, latency))
    last = slice(55 * SLOT, 56 * SLOT)
    np.testing.assert_allclose(np.pad(early, (latency, 0))[last], prompt[last], atol=0.02)


@pytest.mark.parametrize("latency", [3 * SLOT + 1234, 30_001])
def test_it_measures_its_latency_from_its_own_leakage(beacon, latency):
    heard = beacon + noise(np.random.default_rng(1), len(beacon), 1e-4)
    probing = samples_of(user(latency_samples="auto"), heard)
    assert 0 < np.count_nonzero(probing) < SLOT / 10
    transmitter = user(latency_samples="auto")
    sent = samples_of(transmitter, heard + 0.1 * np.pad(probing, (latency, 0))[: len(heard)])
    assert transmitter.status()["latency_samples"] == latency
    expected = samples_of(user(latency_samples=latency), heard)
    assert np.array_equal(sent[-SLOT:] != 0, expected[-SLOT:] != 0)


def test_a_stream_is_one_timed_burst_until_the_radio_loses_samples(beacon):
    def at(offset, lost):
        fraction = pmt.from_double(0.75 + (offset + lost) / RATE)
        return tag(offset, "rx_time", pmt.make_tuple(pmt.from_uint64(2**40), fraction))

    sink = output_of(user(latency_samples=10**6), beacon, tags=[at(0, 0), at(99, 0), at(5000, 70)])
    assert len(sink.data()) == len(beacon)
    assert tags_of(sink, "tx_sob") == [(0, True), (5001, True)]
    assert tags_of(sink, "tx_eob") == [(5000, True)]
    times = {offset: seconds_after_time(time) * RATE for offset, time in tags_of(sink, "tx_time")}
    assert times == pytest.approx({0: 10**6, 5001: 10**6 + 5071}, abs=1e-3)
    assert tags_of(sink, "rx_time") == []


def test_bursts_at_their_times_are_the_stream(beacon):
    heard = Radio(NETWORK, -2).receive(beacon[: 20 * SLOT])
    stream = samples_of(user(latency_samples=5000), heard)
    sink = output_of(user(latency_samples=5000, bursts=True), heard, tags=[tag(0, "rx_time", TIME)])
    starts, ends = ([at for at, _ in tags_of(sink, key)] for key in ("tx_sob", "tx_eob"))
    assert len(ends) > 8
    assert starts == [0, *(end + 1 for end in ends)][: len(starts)]
    placed = np.zeros_like(stream)
    bursts = np.split(np.array(sink.data()), starts[1:])
    for burst, (_, time) in zip(bursts, tags_of(sink, "tx_time"), strict=True):
        first = round(seconds_after_time(time) * RATE) - 5000
        placed[first : first + len(burst)] = burst
    assert np.array_equal(placed, stream)


def test_bursts_without_times_end_the_flowgraph_with_the_cause(beacon):
    output_of(transmitter := user(bursts=True), beacon)
    with pytest.raises(RuntimeError, match="bursts needs rx_time tags"):
        transmitter.raise_error()


def test_without_a_beacon_it_ends_behind_the_last_packet_of_its_senders(tmp_path):
    (tmp_path / "file").write_bytes(bytes(3000))
    graph, transmitter = Graph(), user(beacon=False, start_time_s=12.5)
    graph.msg_connect(cellfree.packet_file_source(tmp_path / "file"), "out", transmitter, "in")
    sink = graph.tap(transmitter)
    graph.complete()
    assert transmitter.counts()["sent_packets"] == 2
    assert transmitter.counts()["queued_packets"] == 0
    assert tags_of(sink, "tx_time") == [(0, (12, 0.5))]
    assert tags_of(sink, "tx_eob") == [(len(sink.data()) - 1, True)]


def test_a_strobe_ends_with_its_input(beacon):
    graph, transmitter = Graph(), user()
    strobe = blocks.message_strobe(pmt.cons(pmt.PMT_NIL, pmt.make_u8vector(9, 0)), 1)
    graph.msg_connect(strobe, "strobe", transmitter, "in")
    graph.connect(source(beacon), transmitter)
    sink = graph.tap(transmitter)
    graph.complete()
    assert len(sink.data()) == len(beacon)


def test_finish_ends_an_endless_stream_and_a_bad_pdu_is_counted():
    graph, transmitter = Graph(), user()
    transmitter.send(b"last")
    transmitter._post(pmt.intern("in"), pmt.from_long(3))
    transmitter.finish()
    graph.connect(cellfree.beacon_source(NETWORK), transmitter, blocks.null_sink(8))
    graph.complete()
    counts = transmitter.counts()
    assert (counts["sent_packets"], counts["refused_packets"]) == (1, 1)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"latency_samples": -1}, "latency_samples = -1"),
        ({"latency_samples": "soon"}, "a whole number, or 'auto'"),
        ({"latency_samples": 5, "beacon": False}, "latency_samples needs beacon"),
        ({"latency_samples": "auto", "bursts": True}, "bursts needs a number"),
        ({"beacon": "yes"}, "True or False"),
        ({"beacon": False, "bursts": True}, "bursts needs start_time_s"),
        ({"start_time_s": 1}, "start_time_s needs beacon = False"),
        ({"backoff_db": -3}, "backoff_db = -3"),
    ],
)
def test_refusals_name_their_cause(keys, message):
    with pytest.raises(ValueError, match=message):
        user(**keys)
