# SPDX-License-Identifier: GPL-3.0-or-later
"""The adapter from radios' scalar ports, with streams tagged as UHD and Soapy tag them."""

import numpy as np
import pmt
import pytest
from gnuradio import cellfree, filter
from hypothesis import given, settings
from hypothesis import strategies as st

from support import Graph, assert_close, collected, tag, tags_of, transmit

RATE, EPOCH = 30.72e6, 1_800_000_000
NETWORK = cellfree.load_scenario("testbed", aps=4, antennas_per_ap=2, users=2, tau_c=50).drop()


def rx_time(offset, sample):
    carry, fraction = divmod(0.99999 + sample / RATE, 1)
    return tag(
        offset,
        "rx_time",
        pmt.make_tuple(pmt.from_uint64(EPOCH + int(carry)), pmt.from_double(fraction)),
    )


def feed_radio(graph, port, samples, lost=()):
    kept = np.setdiff1d(np.arange(len(samples)), lost)
    starts = np.flatnonzero(np.diff(kept, prepend=-9) != 1)
    tags = [rx_time(int(start), kept[start]) for start in starts]
    graph.feed(port, samples[kept, None], [*tags, tag(0, "rx_rate", RATE)])


def aligned(frames, lost, aps=range(4), cut=(), **options):
    """`lost` has the samples that some antennas miss."""
    graph, adapter = Graph(), cellfree.radio_adapter(NETWORK, aps, RATE, **options)
    antennas = [2 * ap + i for ap in aps for i in range(2)]
    for port, antenna in enumerate(antennas):
        samples = options.get("noise_rms", 1) * frames[:, :, antenna].ravel()
        feed_radio(graph, (adapter, port), samples, lost.get(antenna, ()))
    if options.get("emulated"):
        graph.feed((adapter, len(antennas)), -frames)
    sink = graph.tap(adapter)
    graph.complete(*cut)
    adapter.raise_error()
    return adapter, sink


def test_a_late_start_and_a_37_sample_gap_are_flagged_and_the_link_recovers(capfd):
    data, frames = transmit(NETWORK, 20)
    adapter, sink = aligned(frames, {2: range(60), 3: range(60), 7: range(430, 467)})
    expected = frames.copy()
    expected[:2, :, 2:4] = expected[8:10, :, 6:] = 0
    received = collected(sink, 50, 8)
    np.testing.assert_array_equal(received, expected)
    assert [(offset // 50, list(aps)) for offset, aps in tags_of(sink, "cellfree_absent")] == [
        (0, [1]),
        (1, [1]),
        (8, [3]),
        (9, [3]),
    ]
    assert adapter.counts() == {
        "blocks": 20,
        "late_starts": 2,
        "gaps": 1,
        "absences": 4,
        "dropped_samples": 2 * 40 + 33,
    }
    assert "input 7 jumps by 37 samples" in "".join(capfd.readouterr())
    result = cellfree.Receiver(NETWORK, "mmse").process(received)
    assert not result.selected[8, :, 3].any()
    assert cellfree.measure(NETWORK, result.symbols, data).sinr.min() > 3


@settings(max_examples=40)
@given(
    gaps=st.lists(
        st.tuples(st.integers(1, 7), st.integers(0, 700), st.integers(1, 250)), max_size=6
    ),
    cut=st.sampled_from([(), (1,), (77,)]),
)
def test_any_gaps_cost_exactly_the_blocks_that_they_touch(gaps, cut):
    frames = transmit(NETWORK, 20)[1]
    lost, expected = {}, frames.copy()
    for antenna, first, length in gaps:
        lost.setdefault(antenna, []).extend(range(first, first + length))
        expected[
            first // 50 : (first + length - 1) // 50 + 1, :, antenna & 6 : (antenna & 6) + 2
        ] = 0
    np.testing.assert_array_equal(collected(aligned(frames, lost, cut=cut)[1], 50, 8), expected)


def test_emulated_and_real_aps_mix_through_an_overflow_of_all_radios():
    frames = transmit(NETWORK, 20)[1]
    lost = dict.fromkeys(range(8), range(260, 700))
    _, sink = aligned(frames, lost, aps=[3, 1], emulated=True, noise_rms=1e-4)
    numbers = [number for _, number in tags_of(sink, "cellfree_block")]
    assert numbers == [*range(6), *range(14, 20)]
    expected = frames * np.repeat([-1, 1, -1, 1], 2)
    expected[5, :, [2, 3, 6, 7]] = 0
    assert_close(collected(sink, 50, 8), expected[numbers], 1e-6)


@pytest.mark.parametrize(("start", "first_block"), [(-3072, 62), (0, 0)])
def test_a_start_time_numbers_the_blocks_alike_on_every_host(start, first_block):
    graph, adapter = (
        Graph(),
        cellfree.radio_adapter(NETWORK, [0], RATE, start_time_s=10 + start / RATE),
    )
    samples = np.arange(1, 501) + 0j
    for port in range(2):
        time = pmt.make_tuple(pmt.from_uint64(10), pmt.from_double(0))
        graph.feed((adapter, port), samples[:, None], [tag(0, "rx_time", time)])
    sink = graph.tap(adapter)
    graph.complete()
    assert tags_of(sink, "cellfree_block")[0] == (0, first_block)
    assert sink.data()[0] == 1 + 50 * first_block + start


def test_samples_that_come_twice_are_dropped():
    graph, adapter = Graph(), cellfree.radio_adapter(NETWORK, [0], RATE)
    samples = np.arange(1, 201) + 0j
    graph.feed((adapter, 0), samples[:, None], [rx_time(0, 0)])
    graph.feed(
        (adapter, 1), np.r_[samples[:80], samples[70:]][:, None], [rx_time(0, 0), rx_time(80, 70)]
    )
    sink = graph.tap(adapter)
    graph.complete()
    np.testing.assert_array_equal(collected(sink, 8)[:, 1], samples)
    assert adapter.counts()["dropped_samples"] == 10


@pytest.mark.parametrize(
    ("tags", "message"),
    [
        ([], "input 0 has no rx_time tag"),
        ([tag(0, "rx_time", 5.0)], "must be a tuple of whole seconds"),
        ([rx_time(0, 0), tag(0, "rx_rate", 1e6)], "must be the rx_rate of input 0"),
    ],
)
def test_a_radio_that_cannot_be_aligned_ends_the_flowgraph(tags, message):
    graph, adapter = Graph(), cellfree.radio_adapter(NETWORK, [0], RATE)
    for port in range(2):
        graph.feed((adapter, port), np.ones((500, 1), complex), tags)
    graph.tap(adapter)
    with pytest.raises(RuntimeError, match=message):
        graph.complete() and adapter.raise_error()


def test_times_are_converted_with_the_radios_own_rate():
    """After 3 s, a rate that is off by 0.4 ppm would misplace the samples by 37."""
    graph, adapter = Graph(), cellfree.radio_adapter(NETWORK, [0], RATE * (1 + 4e-7))
    later = 3 * int(RATE) + 20
    samples = np.r_[np.arange(100), later + np.arange(130)] % 50 + 0j
    for port in range(2):
        tags = [rx_time(0, 0), tag(0, "rx_rate", RATE), rx_time(100, later)]
        graph.feed((adapter, port), samples[:, None], tags)
    sink = graph.tap(adapter)
    graph.complete()
    np.testing.assert_array_equal(collected(sink, 50, 8)[[0, 1, -2, -1], :, 0], [range(50)] * 4)


def behind_a_decimator(gap_at, **options):
    """The radio loses 400 samples. Each sample holds its index after decimation."""
    graph, adapter = Graph(), cellfree.radio_adapter(NETWORK, [0], RATE / 4, **options)
    kept = np.r_[:gap_at, gap_at + 400 : 1600]
    for port in range(2):
        decimator = filter.fir_filter_ccf(4, [1])
        tags = [rx_time(0, 0), tag(0, "rx_rate", RATE), rx_time(gap_at, gap_at + 400)]
        graph.feed(decimator, kept[:, None] / 4 + 0j, tags)
        graph.connect(decimator, (adapter, port))
    sink = graph.tap(adapter)
    graph.complete()
    adapter.raise_error()
    return collected(sink, 8)[:, 0]


@pytest.mark.parametrize("gap_at", [500, 501, 502, 503])
def test_behind_a_stock_decimator_the_blocks_stay_aligned(gap_at):
    np.testing.assert_array_equal(behind_a_decimator(gap_at, decimation=4)[-150:], range(250, 400))


def test_the_refusal_names_the_decimation():
    with pytest.raises(RuntimeError, match=r"which is 30720000; .* needs decimation = 4"):
        behind_a_decimator(500)


def test_with_ofdm_radios_and_emulated_aps_share_the_detector():
    scenario = cellfree.load_scenario("testbed", aps=4, users=2, waveform="ofdm", blocks_per_slot=4)
    network, graph = scenario.replace(side_m=30).drop(), Graph()
    samples = cellfree.Channel(network).samples(network.data(20))
    adapter = cellfree.radio_adapter(network, [2], RATE, emulated=True)
    feed_radio(graph, (adapter, 0), np.roll(samples[:, 2], 9), lost=[network.frame_samples + 500])
    graph.feed((adapter, 1), samples * [1, 1, 0, 1])
    demodulator = cellfree.ofdm_demodulator(network)
    graph.connect(adapter, cellfree.burst_detector(network), demodulator)
    sink = graph.tap(demodulator)
    graph.complete()
    _, expected = transmit(network, 20)
    expected[4:8, :, 2] = 0
    assert_close(collected(sink, 200, 4), expected, 1e-6)
    assert [number for _, number in tags_of(sink, "cellfree_block")] == [*range(20)]
    assert [offset for offset, _ in tags_of(sink, "cellfree_absent")] == [4 * 200]
