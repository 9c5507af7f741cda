# SPDX-License-Identifier: GPL-3.0-or-later
"""Framing, tags, lost samples and the end of the stream."""

import os
from pathlib import Path

import numpy as np
import pmt
import pytest
from gnuradio import blocks, cellfree, gr

from support import Graph, block_tags, collected, tag, tags_of, transmit

equal = np.testing.assert_array_equal


def behind_a_stock_source(network, data, tags=()):
    graph = Graph()
    graph.inserter = cellfree.pilot_inserter(network)
    graph.emulator = cellfree.channel_emulator(network)
    graph.combiner = cellfree.japsic_combiner(network)
    graph.estimator = graph.receiver(network, graph.combiner)
    graph.meter = cellfree.link_meter(network)
    graph.source = graph.feed(graph.inserter, data, tags)
    graph.connect(graph.inserter, graph.emulator, graph.estimator)
    graph.connect(graph.combiner, graph.meter)
    graph.connect(graph.source, (graph.meter, 1))
    return graph


def expected_symbols(network, count):
    return cellfree.Receiver(network).process(transmit(network, count)[1]).symbols


class DropBlocks(gr.basic_block):
    """Loses whole coherence blocks, tags and all."""

    def __init__(self, width, items, lost):
        super().__init__("drop", [(np.complex64, width)], [(np.complex64, width)])
        self.items, self.lost = items, lost
        self.set_tag_propagation_policy(gr.TPP_DONT)

    def general_work(self, inputs, outputs):
        block, done = divmod(self.nitems_read(0), self.items)
        count = min(len(inputs[0]), len(outputs[0]), self.items - done)
        kept = 0 if block in self.lost else count
        outputs[0][:kept] = inputs[0][:kept]
        for found in self.get_tags_in_window(0, 0, kept):
            offset = found.offset - self.nitems_read(0) + self.nitems_written(0)
            self.add_item_tag(0, offset, found.key, found.value)
        self.consume(0, count)
        return kept


@pytest.mark.parametrize(("tau_c", "count"), [(2, 3000), (199, 31), (20_000, 3)])
def test_any_block_length_runs_behind_a_stock_source(tau_c, count):
    network = cellfree.load_scenario("paper", aps=7, users=3, tau_c=tau_c).drop()
    graph = behind_a_stock_source(network, network.data(count))
    sink = graph.tap(graph.combiner)
    graph.complete()
    equal(collected(sink, tau_c - 1, 3), expected_symbols(network, count))
    assert graph.meter.counts()["blocks"] == count


@pytest.mark.parametrize("limit", [1, 7, 23, 100])
@pytest.mark.parametrize("how", ["flowgraph", "blocks", "buffers"])
def test_the_output_does_not_depend_on_the_scheduler(small, how, limit):
    graph = behind_a_stock_source(small, small.data(60))
    sinks = graph.tap_combiner(graph.combiner)
    for block in (graph.source, graph.inserter, graph.emulator, graph.estimator, graph.combiner):
        if how == "blocks":
            block.set_max_noutput_items(limit)
        elif how == "buffers":
            block.set_max_output_buffer(limit)
    graph.complete(*([limit] if how == "flowgraph" else []))
    equal(collected(sinks[0], 20, 5), expected_symbols(small, 60))
    assert graph.meter.average().blocks == 60


@pytest.mark.parametrize("count", [1, 2, 17, 1000])
def test_as_many_results_as_blocks(small, count):
    graph = Graph().link(small, count).complete()
    assert graph.meter.average("ideal").blocks == count
    assert sum(graph.meter.counts().values()) == count


@pytest.mark.parametrize("extra", [1, 19])
def test_a_partial_last_block_is_counted_and_reported(small, extra, capfd):
    graph = behind_a_stock_source(small, small.data(5).reshape(-1, 5)[: 80 + extra]).complete()
    assert graph.meter.counts()["blocks"] == 4
    assert graph.inserter.counts()["partial_blocks"] == 1
    assert "cut short" in "".join(capfd.readouterr())


def test_the_meter_counts_its_own_partial_block(small):
    graph, meter = Graph(), cellfree.link_meter(small, seed=0)
    graph.feed(meter, small.data(3).reshape(-1, 5)[:-1])
    graph.complete()
    assert (meter.counts()["blocks"], meter.counts()["partial_blocks"]) == (2, 1)


@pytest.mark.parametrize("symbol", [0, 9, 19])
def test_a_tag_comes_out_once_on_its_symbol(small, symbol):
    graph = behind_a_stock_source(small, small.data(6), [tag(3 * 20 + symbol, "mark", 42)])
    frames, state = graph.tap(graph.emulator), graph.tap(graph.estimator, 1)
    symbols, predicted, *_ = graph.tap_combiner(graph.combiner)
    sinr_db = graph.tap(graph.meter, 0, "f")
    graph.complete()
    offsets = [3 * 23 + 3 + symbol, 3 * 6, 3 * 20 + symbol, 3, 3]
    for sink, offset in zip([frames, state, symbols, predicted, sinr_db], offsets, strict=True):
        assert tags_of(sink, "mark") == [(offset, 42)]


def test_a_tag_on_a_pilot_moves_to_the_first_data_symbol(small):
    graph, combiner = Graph(), cellfree.combiner(small)
    marks = [tag(23, "mark", 1), tag(25, "mark", 2)]
    graph.feed(graph.receiver(small, combiner), transmit(small, 3)[1], marks)
    sink = graph.tap(combiner)
    graph.complete()
    assert tags_of(sink, "mark") == [(20, 1), (20, 2)]


@pytest.mark.parametrize("lost", [{0}, {5}, {3, 4, 9}, set(range(10, 900))], ids=len)
@pytest.mark.parametrize("where", ["frames", "samples", "sent"])
@pytest.mark.unsanitized
def test_lost_blocks_do_not_misalign_the_meter(small, where, lost):
    count = 1000
    graph = Graph().link(small, count)
    upstream, downstream, width, items = {
        "frames": (graph.emulator, graph.estimator, 13, 23),
        "samples": (graph.estimator, graph.combiner, 13, 20),
        "sent": ((graph.source, 1), (graph.meter, 1), 5, 20),
    }[where]
    dropper = DropBlocks(width, items, lost)
    graph.disconnect(upstream, downstream)
    graph.connect(upstream, dropper, downstream)
    graph.complete()

    kept = [b for b in range(count) if b not in lost]
    expected = cellfree.measure(
        small, expected_symbols(small, count)[kept], small.data(count)[kept]
    )
    assert graph.meter.average().sum_se == expected.sum_se
    assert graph.meter.counts()["missing_blocks"] == len(lost)


@pytest.mark.parametrize("first_lost", [46, 50, 62])
def test_a_gap_inside_a_block_costs_only_that_block(small, first_lost):
    gap = range(first_lost, first_lost + 7)
    items = np.delete(transmit(small, 6)[1].reshape(-1, 13), gap, axis=0)
    starts = [b for b in range(6) if 23 * b not in gap]
    tags = [tag(23 * b - 7 * (23 * b > first_lost), "cellfree_block", b) for b in starts]
    graph, combiner = Graph(), cellfree.japsic_combiner(small)
    estimator = graph.receiver(small, combiner)
    graph.feed(estimator, items, tags)
    sink = graph.tap(combiner)
    graph.complete()
    equal(collected(sink, 20, 5), np.delete(expected_symbols(small, 6), 2, axis=0))
    assert estimator.counts()["partial_blocks"] == 1


def test_block_numbers_key_the_fading(small):
    data, frames = transmit(small, 12)
    graph, inserter = Graph(), cellfree.pilot_inserter(small)
    emulator = cellfree.channel_emulator(small)
    tags = [tag(0, "cellfree_block", pmt.from_uint64(7)), tag(40, "cellfree_block", 11)]
    graph.feed(inserter, data[[7, 8, 11]], tags)
    graph.connect(inserter, emulator)
    sink = graph.tap(emulator)
    graph.complete()
    equal(collected(sink, 23, 13), frames[[7, 8, 11]])


def test_blocks_per_slot_sizes_the_buffers_for_a_stage_that_gathers():
    network = cellfree.load_scenario("paper", aps=16, users=4, blocks_per_slot=273).drop()
    graph = Graph().link(network, 2 * 273)
    gather = blocks.copy(8 * 16)
    gather.set_output_multiple(273 * 199)
    graph.disconnect(graph.estimator, graph.combiner)
    graph.connect(graph.estimator, gather, graph.combiner)
    assert graph.complete().meter.counts()["blocks"] == 2 * 273
    assert graph.estimator.min_output_buffer(1) >= 273 * network.state_rows


def test_a_head_downstream_ends_an_endless_link(small):
    graph = Graph().link(small, 0)
    head = blocks.head(4 * 5, 30)
    graph.connect(graph.meter, head)
    sink = graph.tap(head, 0, "f")
    graph.complete()
    assert len(sink.data()) == 30 * 5


def test_untagged_input_counts_from_zero_in_every_run(small):
    graph = behind_a_stock_source(small, small.data(30))
    sums = []
    for _ in range(2):
        graph.source.rewind()
        graph.meter.reset()
        sums.append(graph.complete().meter.average().sum_se)
    assert sums[0] == sums[1]


def test_untagged_branches_stay_paired_after_a_lock(small):
    graph = behind_a_stock_source(small, small.data(37))
    graph.source.set_repeat(True)
    graph.start()
    for _ in range(4):
        graph.advance(20)
        graph.lock()
        graph.unlock()
        graph.meter.reset()
        graph.advance(100)
        assert graph.meter.average().sum_se > 15
    graph.stop()
    graph.join()


def test_a_rewound_source_repeats_its_run(small):
    graph = Graph().link(small, 9)
    first = graph.complete().meter.average().sum_se
    graph.source.rewind()
    graph.meter.reset()
    assert graph.complete().meter.average().sum_se == first


def test_the_emulator_notices_another_networks_pilots(small):
    other = cellfree.Network.from_gains(small.gain_db, [2, 1, 0, 1, 2], tau_c=23, tau_p=3)
    graph, emulator = Graph(), cellfree.channel_emulator(small)
    graph.connect(cellfree.user_source(other, blocks=3), emulator)
    graph.tap(emulator)
    graph.complete()
    assert emulator.counts()["mismatched_blocks"] == 3


def test_a_link_survives_being_locked_and_started_again(small):
    graph = Graph().link(small, 0)
    sink = graph.tap(graph.meter, 0, "f")
    graph.start()
    for pause, resume in [
        (graph.lock, graph.unlock),
        (lambda: (graph.stop(), graph.wait()), graph.start),
    ]:
        graph.advance(50)
        pause()
        resume()
    graph.advance(50)
    graph.finish()
    numbers = [number for _, number in tags_of(sink, "cellfree_block")]
    count = numbers[-1] + 1
    sinr = cellfree.measure(small, expected_symbols(small, count), small.data(count)).sinr[numbers]
    np.testing.assert_allclose(10 ** (collected(sink, 5) / 10), sinr, rtol=1e-4, atol=1e-9)


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [
        ("cellfree_block", "seven", "cellfree_block tag = seven"),
        ("cellfree_network", 3, "cannot read the cellfree_network tag"),
        ("cellfree_network", {"version": 2}, "version = 2"),
        ("cellfree_network", cellfree.load_scenario().drop().to_pmt(), "sizes cannot change"),
    ],
    ids=["number", "type", "version", "size"],
)
def test_a_failure_ends_the_flowgraph_with_its_message(small, key, value, message, capfd):
    tags = [*block_tags(range(2), 20), tag(2 * 20, key, value)]
    graph = behind_a_stock_source(small, small.data(2000), tags).complete()
    with pytest.raises(RuntimeError, match=f"pilot_inserter: .*{message}"):
        graph.inserter.raise_error()
    assert message in "".join(capfd.readouterr())
    assert graph.inserter.counts()["blocks"] == 2


@pytest.mark.unsanitized
def test_500_runs_keep_memory_flat(paper):
    def run(times):
        for i in range(times):
            graph = Graph().link(paper, 2)
            if i % 2:
                graph.msg_connect(graph.meter, "report", blocks.message_debug(), "store")
            graph.complete()
        pages = int(Path("/proc/self/statm").read_text().split()[1])
        return pages * os.sysconf("SC_PAGESIZE")

    warmed_up = run(50)
    assert run(500) - warmed_up < 15e6


def test_a_foreign_reader_at_the_end_of_our_blocks_gets_every_block_number():
    network = cellfree.load_scenario("testbed").drop()
    numbers = [4, 5, 6, 9, 10, 11, 20]
    graph, combiner = Graph(), cellfree.combiner(network, "mf")
    frames = transmit(network, len(numbers))[1]
    graph.feed(graph.receiver(network, combiner), frames, block_tags(numbers, network.tau_c))
    sink = graph.tap(combiner)
    graph.complete()
    expected = [(i * network.data_symbols, number) for i, number in enumerate(numbers)]
    assert tags_of(sink, "cellfree_block") == expected
    assert combiner.counts()["missing_blocks"] == 10
