# SPDX-License-Identifier: GPL-3.0-or-later
"""What makes the link fast must not change its results: threads, precision and memory."""

import multiprocessing
import os
import subprocess
import sys

import numpy as np
import pytest
from gnuradio import blocks, cellfree
from gnuradio.cellfree.experiment.bench import numpy_rival

import oracle
from support import Graph, assert_close, collected, tag, tags_of, transmit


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


def test_threads_go_on_in_a_forked_process(small):
    _, frames = transmit(small, 9)
    receiver = cellfree.Receiver(small, threads=3)
    expected = receiver.process(frames).symbols
    child = multiprocessing.get_context("fork").Process(
        target=lambda: os._exit(not np.array_equal(receiver.process(frames).symbols, expected))
    )
    child.start()
    child.join(30)
    status = child.exitcode
    child.kill()
    assert status == 0


def test_an_unconnected_port_does_not_mix_up_threads(small):
    graph = Graph()
    estimator = cellfree.channel_estimator(small, threads=4)
    _, frames = transmit(small, 60)
    graph.feed(estimator, frames)
    graph.connect(estimator, sink := blocks.vector_sink_c(13))
    graph.complete()
    np.testing.assert_array_equal(collected(sink, 20, 13), frames[:, 3:])


@pytest.mark.parametrize("spec", ["mf", "mmse", "japsic", "japsic:stages=300"])
@pytest.mark.parametrize("top_db", [-70, -20, 10, 30, 45, 60, 100])
@pytest.mark.parametrize("aps", [7, 21, 61])
def test_single_precision_gives_way_before_it_fails(target, aps, top_db, spec):
    gain_db = np.random.default_rng(aps).uniform(top_db - 40, top_db, (aps, 19))
    network = cellfree.Network.from_gains(gain_db, range(19), 50, 19, power_mw=1)
    _, frames = transmit(network, 2)
    receiver = cellfree.Receiver(network, spec)
    result = receiver.process(frames)
    name = spec.partition(":")[0]
    expected = oracle.receive(network, frames[1], name, result.state[1], **receiver.settings)
    np.testing.assert_allclose(result.sinr[1], expected["sinr"], rtol=1e-3)
    assert_close(result.symbols[1], expected["symbols"], 1e-3, axis=0)


def test_the_benchmarks_rival_does_the_same_work(paper):
    _, frames = transmit(paper, 1)
    g, _, z = oracle.estimate(paper, frames[0])
    expected = oracle.receive(paper, frames[0], "mmse")
    for weights, sinr in numpy_rival.mmse(g[None], z), numpy_rival.japsic(g[None], z, 100, 3000):
        np.testing.assert_allclose(sinr[0], expected["sinr"], rtol=1e-6)
        assert_close(frames[0, 10:] @ weights[0].T, expected["symbols"], 1e-6)


COUNTER = """
#include <stddef.h>
void *__libc_malloc(size_t), *__libc_memalign(size_t, size_t);
long allocations;
void *malloc(size_t size) { ++allocations; return __libc_malloc(size); }
void *aligned_alloc(size_t to, size_t size) { ++allocations; return __libc_memalign(to, size); }
"""
COUNTING = """
import ctypes, functools
from gnuradio import cellfree
count = ctypes.c_long.in_dll(ctypes.CDLL(None), "allocations")
town = cellfree.load_scenario("large", aps=401, users=141, side_m=2000, tau_c=45).drop()
network = cellfree.load_scenario(aps=30, users=13, tau_c=60, modulation="qpsk").drop()
specs = "mf mmse mmse-sic japsic:adapt=mu japsic:refine=2,decisions=soft"
links = [(town, "japsic:mu=20"), *((network, spec) for spec in specs.split())]
arrays = cellfree.load_scenario("book", aps=5, users=6, tau_c=40, rician_k_db=0, speed_m_s=0).drop()
links += [(arrays, spec) for spec in ("pmmse", "lpmmse", "japsic:refine=2")]
radios = {"user_phase_noise_hz": 1, "ap_timing_offset_s": 1e-6, "delay_spread_s": 1e-7}
ofdm = cellfree.load_scenario(
    "testbed", waveform="ofdm", blocks_per_slot=8, antennas_per_ap=2, modulation="qpsk", **radios
)
links += [(ofdm.drop(), "mmse:estimator=learned,refine=1,tracking=on")]
for net, spec in links:
    channel, receiver = cellfree.Channel(net), cellfree.Receiver(net, spec)
    def allocations(blocks):
        before, data = count.value, net.data(blocks)
        cellfree.measure(net, receiver.process(channel.transmit(data, 0)).symbols, data)
        return count.value - before
    allocations(240), allocations(40)
    print(allocations(40), allocations(240))
"""


def test_kernels_allocate_nothing_per_block(tmp_path):
    library = tmp_path / "counter.so"
    build = ["cc", "-shared", "-fPIC", "-xc", "-", "-o", library]
    subprocess.run(build, input=COUNTER, text=True, check=True, timeout=60)
    environment = os.environ | {"LD_PRELOAD": str(library)}
    printed = subprocess.check_output(
        [sys.executable, "-c", COUNTING], env=environment, text=True, timeout=100
    )
    counts = np.array(printed.split(), int).reshape(10, 2)
    assert np.all(counts > 0)  # The arrays of each call
    assert np.all(counts[:, 1] <= counts[:, 0] + 2), counts
