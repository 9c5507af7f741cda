# SPDX-License-Identifier: GPL-3.0-or-later
"""Pilots, powers and modulation that change in mid-run, on arrays and in blocks."""

import numpy as np
import pytest
from gnuradio import blocks, cellfree

from support import Graph, collected, tags_of, transmit

GAINS = cellfree.load_scenario("testbed").drop(4).gain_db
FIRST = {"pilot_index": [0, 1, 2, 3], "power_mw": 100, "modulation": "qam16"}
CHANGES = {
    "pilots": {"pilot_index": [2, 3, 1, 0]},
    "powers": {"power_mw": [10, 200, 50, 5], "pilot_power_mw": 300},
    "modulation": {"modulation": ["qpsk", "qam64", "qam16", "qpsk"]},
}
CHANGES["all"] = {key: value for change in CHANGES.values() for key, value in change.items()}
SPECS = ["mmse", "mmse-sic", "japsic:decisions=soft,refine=2", "pmmse:estimator=ls,tracking=on"]


def alternating(*changes, period=4, ofdm=None):
    networks = [
        cellfree.Network.from_gains(GAINS, tau_c=48, tau_p=4, **FIRST | change)
        for change in ({}, *changes)
    ]
    networks = [network.with_ofdm(ofdm) if ofdm else network for network in networks]
    return networks[0].followed_by(lambda epoch: networks[epoch % len(networks)], period)


def link(network, spec, count, threads=1):
    graph = Graph()
    graph.sender = cellfree.uplink_transmitter(network, blocks=count, threads=threads)
    graph.chain = cellfree.uplink_receiver(network, spec, threads=threads)
    graph.connect(graph.sender, graph.chain)
    return graph


@pytest.mark.parametrize("ofdm", [None, cellfree.Ofdm.resource_blocks(2)], ids=["symbols", "ofdm"])
@pytest.mark.parametrize("spec", SPECS)
@pytest.mark.parametrize("change", CHANGES)
def test_arrays_and_blocks_agree(change, spec, ofdm):
    network = alternating(CHANGES[change], ofdm=ofdm)
    graph = link(network, spec, 14, threads=2)
    sent, symbols = graph.tap(graph.sender, 1), graph.tap(graph.chain)
    errors = cellfree.error_meter(network, seed=0)
    graph.connect(graph.chain, errors)
    graph.connect((graph.chain, 4), (errors, 1))
    graph.complete().chain.raise_error()

    data, frames = transmit(network, 14)
    result = cellfree.Receiver(network, spec).process(frames)
    np.testing.assert_array_equal(collected(sent, 44, 4), data)
    np.testing.assert_array_equal(collected(symbols, 44, 4), result.symbols)
    counted = cellfree.count_errors(network, result.symbols, data, result.variance)
    assert errors.totals() == {key: counted[key] for key in errors.totals()}
    # Both could agree on nonsense, so each stretch must also be received well.
    for part in (slice(0, 4), slice(4, 8), slice(8, 12)):
        assert cellfree.measure(network, result.symbols[part], data[part]).sum_se > 15


def test_later_blocks_are_counted_with_their_own_modulation():
    network = alternating({"modulation": "qam64"})
    data = network.data(5, first_block=2)
    np.testing.assert_array_equal(data, network.data(7)[2:])
    assert cellfree.count_errors(network, data, data, first_block=2)["bits"] == 44 * 4 * (
        2 * 4 + 3 * 6
    )


def test_the_demapper_follows_the_modulation():
    network = alternating(*({"modulation": m} for m in ("qam256", "gaussian", "qpsk")), period=3)
    graph = link(network, "mmse", 14)
    demapper = cellfree.llr_demapper(network, 1)
    graph.connect(graph.chain, demapper)
    graph.connect((graph.chain, 4), (demapper, 1))
    sink = graph.tap(demapper, 0, "f")
    graph.complete()
    demapper.raise_error()

    result = cellfree.Receiver(network, "mmse").process(transmit(network, 14)[1])
    numbers = [block for block in range(14) if block // 3 != 2]  # Gaussian symbols have no bits.
    expected = [
        cellfree.llrs(network, result.symbols[b : b + 1], result.variance[b : b + 1], 1, b).ravel()
        for b in numbers
    ]
    assert [len(llrs) // 44 for llrs in expected] == [4, 4, 4, 8, 8, 8, 2, 2, 2, 4, 4]
    np.testing.assert_array_equal(sink.data(), np.concatenate(expected))
    starts = np.cumsum([0, *map(len, expected[:-1])])
    assert tags_of(sink, "cellfree_block") == list(zip(starts, numbers, strict=True))

    with pytest.raises(ValueError, match="from 4 to 8 bits per symbol at block 3"):
        cellfree.llrs(network, result.symbols[:5], result.variance[:5], 1)


@pytest.mark.parametrize(("change", "searches"), [("modulation", 1), ("powers", 5)])
def test_only_a_combiner_that_is_rebuilt_searches_again(change, searches):
    graph = link(alternating(CHANGES[change]), "japsic:adapt=mu", 20)
    graph.tap(graph.chain)
    store = blocks.message_debug()
    graph.chain.msg_connect(graph.chain.combiner, "choice", store, "store")
    graph.complete()
    assert store.num_messages() == searches


def test_data_follows_the_modulation_without_running_power_control(monkeypatch):
    network = alternating({"modulation": "qpsk"})
    controlled = cellfree.control_power(network, "fractional")
    monkeypatch.setattr(cellfree.Network, "with_power", None)
    np.testing.assert_array_equal(controlled.data(12), network.data(12))
