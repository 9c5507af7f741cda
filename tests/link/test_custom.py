# SPDX-License-Identifier: GPL-3.0-or-later
"""Receivers written in Python."""

import numpy as np
import pytest
from gnuradio import cellfree

from support import Graph, assert_close, collected, tags_of, transmit


def own_mmse(g, z, scale=1):
    return scale * g.conj().T @ np.linalg.inv(g @ g.conj().T + z)


def test_a_function_equals_the_built_in_receiver_in_arrays_and_blocks(small):
    cellfree.register_receiver("own", own_mmse)
    _, frames = transmit(small, 30)
    expected = cellfree.Receiver(small, "mmse").process(frames)
    result = cellfree.Receiver(small, "own:scale=-3", threads=2).process(frames)
    assert_close(result.symbols, expected.symbols, 1e-5)
    np.testing.assert_allclose(result.sinr, expected.sinr, rtol=1e-5)
    for block in (cellfree.combiner(small, "own"), cellfree.python_combiner(small, own_mmse)):
        graph = Graph().link(small, 30, combiner=block)
        sink = graph.tap(block)
        graph.complete()
        assert_close(collected(sink, 20, 5), expected.symbols, 1e-5)


@pytest.mark.parametrize("spec", ["mf", "own"])
@pytest.mark.parametrize("is_coded", [False, True])
def test_a_block_states_no_cost_for_a_function(spec, is_coded):
    cellfree.register_receiver("own", own_mmse)
    network = cellfree.load_scenario("testbed", aps=6).drop(1)
    graph = Graph()
    if is_coded:
        network = network.with_coding(mcs=3, retransmissions=0)
        block = cellfree.coded_receiver(network, spec)
        source = cellfree.coded_source(network, blocks=2 * network.blocks_per_slot)
        graph.connect(source, cellfree.channel_emulator(network), block)
    else:
        block = cellfree.combiner(network, spec)
        graph.link(network, 4, combiner=block)
    cellfree.skip_ports(graph, block, outputs=range(3))
    selection = graph.tap(block, 3, "b")
    graph.complete()
    is_known = spec == "mf"
    assert np.isfinite([*block.cost().values()]).tolist() == [is_known] * 2
    assert bool(tags_of(selection, "cellfree_multiplications")) == is_known


def test_a_functions_unknown_cost_on_arrays_is_still_a_number(small):
    cellfree.register_receiver("own", own_mmse)
    receiver = cellfree.Receiver(small, "own")
    receiver.process(transmit(small, 2)[1])
    assert [f"{value:.0f}" for value in receiver.cost().values()] == ["nan", "nan"]


def test_mistakes_in_the_function_are_named(small):
    _, frames = transmit(small, 2)
    cellfree.register_receiver("own", lambda g, z: g)
    with pytest.raises(ValueError, match=r"shape \[13, 5\]: must be \[user = 5, antenna = 13\]"):
        cellfree.Receiver(small, "own").process(frames)
    with pytest.raises(ValueError, match="own has no setting 'mu'; it takes refine"):
        cellfree.Receiver(small, "own:mu=3")

    cellfree.register_receiver("own", lambda g, z: g.T * np.nan)
    with pytest.warns(cellfree.LinkWarning, match="unusable"):
        assert not cellfree.Receiver(small, "own").process(frames).symbols.any()

    graph = Graph().link(small, 0, combiner=cellfree.python_combiner(small, lambda g, z: 1 / 0))
    with pytest.raises(RuntimeError, match=r"ZeroDivisionError.*in <lambda>, line \d+"):
        graph.complete().combiner.raise_error()


@pytest.mark.parametrize(
    ("name", "weights"), [("mmse", own_mmse), ("=a", own_mmse), ("a", 3), ("a", lambda g: g)]
)
def test_bad_registrations_are_refused(name, weights):
    with pytest.raises(ValueError, match="must be"):
        cellfree.register_receiver(name, weights)


def test_a_function_gets_the_block_diagonal_z(campus):
    cellfree.register_receiver("own", lambda g, z: np.linalg.solve(g @ g.conj().T + z, g).conj().T)
    network = campus.drop()
    own, mmse = (
        cellfree.Receiver(network, s).process(transmit(network, 2)[1]) for s in ("own", "mmse")
    )
    np.testing.assert_allclose(own.sinr, mmse.sinr, rtol=1e-5)
