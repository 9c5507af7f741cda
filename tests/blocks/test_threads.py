# SPDX-License-Identifier: GPL-3.0-or-later
"""Threads must not change what a block puts out."""

import numpy as np
import pytest
from gnuradio import blocks, cellfree

from support import Graph, collected, tag, tags_of, transmit


def threaded_link(network, threads, spec, count, refine=0, tags=(), cut=None):
    graph = Graph()
    emulator = cellfree.channel_emulator(network, threads=threads)
    estimator = cellfree.channel_estimator(network, refine, threads=threads)
    combiner = cellfree.combiner(network, spec, threads=threads)
    data = network.data(count)
    pilots = np.broadcast_to(network.pilots, (count, *network.pilots.shape))
    graph.feed(emulator, np.concatenate([pilots, data], axis=1), tags)
    graph.connect(emulator, estimator, combiner)
    graph.connect((estimator, 1), (combiner, 1))
    sinks = graph.tap_combiner(combiner)
    graph.complete(*[cut] if cut else [])
    return sinks


@pytest.mark.parametrize(("threads", "cut"), [(2, None), (5, None), (3, 7)])
def test_threaded_blocks_give_identical_streams_and_tags(small, threads, cut):
    other = cellfree.Network.from_gains(small.gain_db[::-1], small.pilot_index, 23, 3, 30)
    tags = [tag(23 * 37, "cellfree_network", other.to_pmt()), tag(23 * 50 + 9, "mine", 1)]
    one, many = (threaded_link(small, n, "japsic:mu=5", 150, 2, tags, cut) for n in (1, threads))
    assert len(one[0].data()) == 150 * 20 * 5
    assert tags_of(many[0], "mine") == [(20 * 50 + 6, 1)]
    for first, second in zip(one, many, strict=True):
        assert first.data() == second.data()
        for key in ("cellfree_block", "mine", "cellfree_multiplications"):
            assert tags_of(first, key) == tags_of(second, key)


@pytest.mark.parametrize("spec", ["mmse", "japsic"])
def test_threaded_blocks_equal_arrays_in_both_precisions(paper, spec):
    symbols = collected(threaded_link(paper, 2, spec, 40)[0], 190, 40)
    expected = cellfree.Receiver(paper, spec, threads=3).process(transmit(paper, 40)[1])
    np.testing.assert_array_equal(symbols, expected.symbols)


def test_a_change_reaches_threads_at_one_block_boundary(small):
    graph = Graph().link(small, 0, combiner=cellfree.japsic_combiner(small, mu=1, threads=3))
    sink = graph.tap(graph.combiner, 3, "b")
    graph.start()
    for mu in range(2, 14):
        graph.advance(20)
        graph.combiner.set_mu(mu)
    graph.advance(500)
    graph.finish()
    used = collected(sink, 5 * 13).sum(1) // 5
    assert np.all(np.diff(used.astype(int)) >= 0)
    assert used[-1] == 13


def test_adaptation_refuses_threads(small):
    with pytest.raises(ValueError, match="threads = 2: must be 1 while adapting"):
        cellfree.japsic_combiner(small, target_db=5, threads=2)
    with pytest.raises(ValueError, match="threads = 2: must be 1 while adapting"):
        cellfree.japsic_combiner(small, threads=2).configure(adapt="mu")


def test_a_failure_on_a_worker_ends_the_flowgraph(small):
    cellfree.register_receiver("failing", lambda g, z: 1 / 0)
    graph = Graph().link(small, 99, combiner=cellfree.combiner(small, "failing", threads=3))
    with pytest.raises(RuntimeError, match="ZeroDivisionError"):
        graph.complete().combiner.raise_error()


def test_an_unconnected_port_does_not_mix_up_threads(small):
    graph = Graph()
    estimator = cellfree.channel_estimator(small, threads=4)
    _, frames = transmit(small, 60)
    graph.feed(estimator, frames)
    graph.connect(estimator, sink := blocks.vector_sink_c(13))
    graph.complete()
    np.testing.assert_array_equal(collected(sink, 20, 13), frames[:, 3:])
