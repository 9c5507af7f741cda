# SPDX-License-Identifier: GPL-3.0-or-later
"""The link of a network that keeps only some links of each user."""

import pickle

import numpy as np
import pytest
from gnuradio import cellfree

from support import Graph, assert_close, collected, transmit
from support.networks import POISON, poisoned, town

LINKS = 5
SPECS = ["mf", "uc:mu=2", "mr", "pmmse", "przf", "lmr:weights=equal", "lpmmse:weights=equal"]
KINDS = {
    "one antenna": {"antennas_per_ap": 1},
    "correlated antennas": {},
    "line of sight": {"antennas_per_ap": 3, "rician_k_db": 3},
}


def village(**changes):
    return town(**{"aps": 16, "users": 7, "tau_p": 3, "links_per_user": LINKS} | changes)


def spread_out(network, values, fill=0):
    """From [link, user, ...] to [ap, user, ...]."""
    dense = np.full((network.aps, *values.shape[1:]), fill, values.dtype)
    dense[network.link_aps, np.arange(network.users)] = values
    return dense


def with_nothing_left_out(network):
    """The network without the other links' power, and the dense one that equals it."""
    fill = {"correlation": np.eye(network.antennas_per_ap), "los": 1, "rician_k_db": 0}
    arrays = {
        name: spread_out(network, values, fill[name])
        for name in fill
        if (values := getattr(network, name)) is not None
    }
    dense = cellfree.Network.from_gains(
        spread_out(network, network.gain_db, -np.inf),
        network.pilot_index,
        network.tau_c,
        network.tau_p,
        network.power_mw,
        antennas_per_ap=network.antennas_per_ap,
        **arrays,
    )
    return network.replace(other_gain_db=np.full_like(network.other_gain_db, -np.inf)), dense


@pytest.mark.parametrize("spec", SPECS)
@pytest.mark.parametrize("kind", KINDS)
def test_it_is_the_dense_link_whose_other_gains_are_zero(target, kind, spec):
    kept, dense = with_nothing_left_out(village(**KINDS[kind]).drop(2))
    _, frames = transmit(dense, 3)
    ours, theirs = (cellfree.Receiver(net, spec).process(frames) for net in (kept, dense))
    assert_close(ours.symbols, theirs.symbols, 1e-3, axis=1)
    np.testing.assert_allclose(ours.sinr, theirs.sinr, rtol=2e-3)
    estimate = ours.estimate[1].reshape(kept.users, LINKS, -1).transpose(1, 0, 2)
    expected = theirs.estimate[1].reshape(kept.users, kept.aps, -1).transpose(1, 0, 2)
    assert_close(spread_out(kept, estimate), expected, 1e-5)


@pytest.mark.parametrize("kind", KINDS)
def test_japsic_gives_the_dense_symbols_up_to_each_users_gain(target, kind):
    kept, dense = with_nothing_left_out(village(**KINDS[kind]).drop(2))
    _, frames = transmit(dense, 2)
    ours, theirs = (cellfree.Receiver(net, "japsic:mu=4").process(frames) for net in (kept, dense))
    np.testing.assert_array_equal(spread_out(kept, ours.selected[1].T).T, theirs.selected[1])
    a, b = ours.symbols[1], theirs.symbols[1]
    gain = (a * b.conj()).sum(0) / (abs(b) ** 2).sum(0)
    assert_close(a, gain * b, 1e-3, axis=0)
    np.testing.assert_allclose(gain, 1, atol=0.05)


@pytest.mark.parametrize("antennas", [1, 2])
def test_the_other_links_power_reaches_the_data_and_each_pilot(antennas):
    keys = {"antennas_per_ap": antennas, "links_per_user": 1, "pilot_power_mw": 400}
    network = village(**keys).drop(1)
    gain = 10 ** (village(**keys | {"links_per_user": None}).drop(1).gain_db / 10)
    _, frames = transmit(network, 4000)
    by_ap = frames.reshape(*frames.shape[:2], network.aps, antennas)
    heard = (abs(by_ap[:, network.tau_p :]) ** 2).mean(axis=(0, 1, 3))
    np.testing.assert_allclose(heard, 1 + gain @ network.power_mw, rtol=0.07)
    for user, pilot in enumerate(network.pilot_index):
        matched = np.einsum("t,btmn->bmn", network.pilots[:, user].conj(), by_ap[:, :3]) / 3
        expected = 1 / 3 + 400 * gain[:, network.pilot_index == pilot].sum(axis=1)
        np.testing.assert_allclose((abs(matched) ** 2).mean(axis=(0, 2)), expected, rtol=0.07)


@pytest.mark.parametrize("spec", ["uc:mu=3", "pmmse", "japsic:mu=4"])
def test_the_prediction_counts_the_other_links(spec):
    network = village(antennas_per_ap=1, aps=36, users=12, tau_c=200).drop(3)
    data, frames = transmit(network, 300)
    result = cellfree.Receiver(network, spec).process(frames)
    predicted = cellfree.spectral_efficiency(network, result.sinr).sum()
    assert cellfree.measure(network, result.symbols, data).sum_se == pytest.approx(predicted, 0.08)


@pytest.mark.unsanitized
def test_64_links_give_the_se_of_all_links_on_large():
    def measured(**keys):
        network = cellfree.load_scenario("large", **keys).drop(4)
        data, frames = transmit(network, 6)
        symbols = cellfree.Receiver(network, "japsic:mu=20").process(frames).symbols
        return cellfree.measure(network, symbols, data).sum_se

    assert measured(links_per_user=64) == pytest.approx(measured(), rel=0.03)


@pytest.mark.filterwarnings("ignore::gnuradio.cellfree.LinkWarning")
@pytest.mark.parametrize("poison", POISON)
@pytest.mark.parametrize("spec", ["pmmse", "lpmmse", "japsic:mu=3"])
def test_a_bad_block_is_silent_and_leaves_the_others_alone(spec, poison):
    network = village().drop()
    _, frames = transmit(network, 4)
    clean, receiver = (
        cellfree.Receiver(network, spec).process(frames),
        cellfree.Receiver(network, spec),
    )
    result = receiver.process(poisoned(frames, poison))
    assert receiver.counts["bad_blocks"] == 1
    assert not result.symbols[2].any()
    np.testing.assert_array_equal(result.symbols[[0, 1, 3]], clean.symbols[[0, 1, 3]])


def test_blocks_give_what_arrays_give():
    network = village().drop(5)
    graph = Graph().link(network, 9, combiner=cellfree.japsic_combiner(network, mu=3))
    symbols, selection = graph.tap(graph.combiner), graph.tap(graph.combiner, 3, "b")
    graph.complete()
    result = cellfree.Receiver(network, "japsic:mu=3").process(transmit(network, 9)[1])
    np.testing.assert_array_equal(collected(symbols, *result.symbols.shape[1:]), result.symbols)
    packed = collected(selection, 3 * network.aps)  # 35 links fill three items of 16.
    np.testing.assert_array_equal(packed[:, :35], result.selected.reshape(9, 35))
    assert not packed[:, 35:].any()


@pytest.mark.parametrize(
    "copied",
    [lambda n: pickle.loads(pickle.dumps(n)), lambda n: cellfree.Network.from_pmt(n.to_pmt())],
)
def test_a_copy_keeps_the_links(copied):
    network = village(rician_k_db=0).drop()
    assert copied(network).links_per_user == LINKS
    np.testing.assert_array_equal(transmit(copied(network), 2)[1], transmit(network, 2)[1])


@pytest.mark.parametrize(
    "spec",
    [
        *["mmse", "mmse-sic", "zf", "lmmse", "smallcell", "pmmse:refine=1"],
        *["pmmse:estimator=learned", "pmmse:estimator=ls"],
        *[
            "japsic:schedule=parallel",
            "japsic:decisions=soft",
            "japsic:adapt=mu",
            "japsic:form=plain",
        ],
    ],
)
def test_a_receiver_that_needs_all_links_is_refused_by_name(spec):
    network = village(modulation="qpsk").drop()
    name = spec.split(":")[-1].split("=")[0]
    with pytest.raises(ValueError, match=f"{name}.*links_per_user"):
        cellfree.Receiver(network, spec)


@pytest.mark.parametrize(
    "keys",
    [{"speed_m_s": 1}, {"waveform": "ofdm"}, {"snr_db": 3}, {"power_control": "max-min"}],
    ids=str,
)
def test_a_key_that_needs_all_links_is_refused_by_name(keys):
    with pytest.raises(ValueError, match="links_per_user") as refusal:
        village(**keys).drop()
    assert next(iter(keys)) in str(refusal.value)


@pytest.mark.parametrize("links", [0, -1, 17, 2.5])
def test_a_number_of_links_that_cannot_be_is_refused(links):
    with pytest.raises(ValueError, match="links_per_user"):
        village(links_per_user=links).drop()


@pytest.mark.parametrize(
    "link_aps", [[[0], [0]], [[1], [0]], [[0], [3]], [[-1], [0]], [[0], [0.5]]]
)
def test_links_must_be_distinct_aps_in_rising_order(link_aps):
    with pytest.raises(ValueError, match="link_aps"):
        cellfree.Network.from_gains(
            np.zeros((2, 1)), [0], 10, 1, 1, link_aps=link_aps, other_gain_db=np.zeros((3, 1))
        )
