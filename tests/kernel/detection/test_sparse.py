# SPDX-License-Identifier: GPL-3.0-or-later
"""JAPSIC's sparse form, which large networks get by themselves."""

import numpy as np
import pytest
from gnuradio import cellfree

from support import Graph, assert_close, collected, oracle, transmit


@pytest.fixture(scope="module")
def town():
    return cellfree.load_scenario("large", aps=401, users=141, side_m=2000, tau_c=45).drop(1)


def folded(network, frame, **settings):
    """The oracle, on the kernels' own estimate so that no near tie is selected differently."""
    state = cellfree.Receiver(network, "mf").process(frame[None]).state[0]
    return oracle.receive(network, frame, "japsic", state, **settings)


@pytest.fixture(
    scope="module",
    params=[{"mu": 20}, {"theta": 1e-3, "stages": 3}, {"mu": 1, "stages": 0}],
    ids=str,
)
def case(request, town):
    """A spec, some frames, and the oracle's slow answer, which all instruction sets share."""
    _, frames = transmit(town, 2)
    spec = "japsic:" + ",".join(f"{key}={value}" for key, value in request.param.items())
    return spec, frames, folded(town, frames[1], **request.param)


def test_it_matches_the_oracle_up_to_the_approximate_gain(target, town, case):
    spec, frames, expected = case
    result = cellfree.Receiver(town, spec).process(frames)
    np.testing.assert_array_equal(result.selected[1], expected["selected"])
    np.testing.assert_allclose(result.ideal[1], expected["ideal"], rtol=1e-4)
    ours, theirs = result.symbols[1], expected["symbols"]
    gain = (ours * theirs.conj()).sum(0) / (abs(theirs) ** 2).sum(0)
    assert_close(ours, gain * theirs, 1e-3, axis=0)
    assert np.quantile(abs(20 * np.log10(abs(gain))), 0.95) < 0.5
    assert np.quantile(abs(10 * np.log10(result.sinr[1] / expected["sinr"])), 0.95) < 0.5


@pytest.mark.unsanitized
@pytest.mark.parametrize(
    "keys", [{}, {"tau_p": 141, "tau_c": 150}, {"aps": 200, "users": 300}, {"tau_c": 200}], ids=str
)
def test_it_is_within_half_a_db_at_every_mu(keys):
    town = {"aps": 401, "users": 141, "side_m": 2000, "tau_c": 20} | keys
    network = cellfree.load_scenario("large", **town).drop(3)
    frames = transmit(network, 1)[1]
    for mu in [1, 2, 3, 5, 8, 12, 16, 20, 32]:
        ours, exact = (
            cellfree.Receiver(network, f"japsic:mu={mu},form={form}").process(frames)
            for form in ("auto", "folded")
        )
        power_ratio = (abs(ours.symbols) ** 2).sum(1) / (abs(exact.symbols) ** 2).sum(1)
        for ratio in (power_ratio, ours.sinr / exact.sinr):
            assert np.quantile(abs(10 * np.log10(ratio)), 0.95) < 0.5


@pytest.mark.parametrize("tau_c", [45, 200], ids=["by neighbourhoods", "on all links"])
def test_the_usual_selection_takes_the_sparse_form(target, tau_c):
    network = cellfree.load_scenario("large", aps=401, users=141, side_m=2000, tau_c=tau_c).drop(1)
    frames = transmit(network, 1)[1]
    ours, exact = (
        cellfree.Receiver(network, f"japsic:mu=20,form={form}").process(frames).sinr
        for form in ("auto", "folded")
    )
    assert 1e-3 < np.median(abs(10 * np.log10(ours / exact))) < 0.1


@pytest.mark.unsanitized
def test_it_keeps_96_percent_of_mmse_at_1024_aps():
    network = cellfree.load_scenario("large").drop()
    data, frames = transmit(network, 3)
    japsic, mmse = (
        cellfree.measure(
            network, cellfree.Receiver(network, spec).process(frames).symbols, data
        ).sum_se
        for spec in ("japsic:mu=20", "mmse")
    )
    assert japsic > 0.96 * mmse


def test_users_that_all_overlap_get_the_exact_form():
    network = cellfree.load_scenario("iid", aps=200, users=130, tau_p=130, tau_c=135).drop()
    _, frames = transmit(network, 1)
    result = cellfree.Receiver(network, "japsic:mu=20,stages=2").process(frames)
    np.testing.assert_allclose(
        result.sinr[0], folded(network, frames[0], mu=20, stages=2)["sinr"], rtol=1e-3
    )


@pytest.mark.parametrize("poison", [np.nan, np.inf, 1e30])
@pytest.mark.parametrize("where", ["frames", "state"])
def test_a_bad_block_spares_the_others(town, where, poison):
    arrays = {"frames": transmit(town, 3)[1], "state": cellfree.Channel(town).state(3)}
    clean = cellfree.Receiver(town, "japsic:mu=20").process(**arrays).symbols
    arrays[where][1, 20, 7] = poison
    with pytest.warns(cellfree.LinkWarning, match="unusable"):
        symbols = cellfree.Receiver(town, "japsic:mu=20").process(**arrays).symbols
    np.testing.assert_array_equal(symbols, clean * np.array([1, 0, 1])[:, None, None])


def test_blocks_equal_arrays(town):
    graph = Graph().link(town, 4, combiner=cellfree.japsic_combiner(town, mu=20))
    sink = graph.tap(graph.combiner)
    graph.complete()
    expected = cellfree.Receiver(town, "japsic:mu=20", threads=2).process(transmit(town, 4)[1])
    np.testing.assert_array_equal(collected(sink, 35, 141), expected.symbols)
