# SPDX-License-Identifier: GPL-3.0-or-later
"""Receivers with a decoder behind them, and with one in their loop."""

import dataclasses

import numpy as np
import pytest
from gnuradio import cellfree

from support.coded import small
from support.coded_arrays import column, crowd, delivered, run_link
from support.networks import POISON, flat, town

SPECS = [
    *("mf", "mmse", "mmse-sic", "pmmse", "lpmmse", "japsic", "japsic:decisions=soft"),
    *("mmse:refine=3", "mmse:tracking=on", "mmse:estimator=ls", "mmse:estimator=learned"),
    *("mmse:turbo=4", "japsic:turbo=4", "japsic:turbo=4,estimator=learned"),
]


@pytest.mark.parametrize("spec", SPECS)
@pytest.mark.parametrize("keys", [{}, {"waveform": "ofdm", "tau_c": 48}], ids=["symbols", "ofdm"])
def test_each_receiver_delivers_with_several_antennas(spec, keys):
    size = {
        "users": 3,
        "power_control": "fractional",
        "tau_p": 3,
        "tau_c": 63,
        "blocks_per_slot": 6,
    }
    network = town(coding="ldpc", **size | keys).drop(2)
    assert column(run_link(network, spec, 4, mcs=[1, 3, 5])[1:], "ok").all()


def test_a_slot_is_the_nr_code_spread_over_its_blocks():
    network = small()
    grant = cellfree.LinkAdapter(network, mcs=[2, 12, 25]).grant()
    payloads = cellfree.random_payloads(grant, seed=1)
    data = cellfree.encode(network, grant, payloads)
    for user, mcs in enumerate(grant.mcs):
        qm, rate = cellfree.nr.MCS_TABLES["qam256"][mcs]
        symbols = data[:, :, user].T.ravel()
        assert grant.payload_bits[user] == cellfree.nr.tbs(len(symbols), qm, rate)
        bits = cellfree.nr.encode(payloads[user], qm, rate, qm * len(symbols), rnti=user + 1)
        name = {2: "qpsk", 6: "qam64", 8: "qam256"}[qm]
        points = flat(modulation=name).points(0)
        assert np.allclose(symbols, points[bits.reshape(-1, qm) @ 2 ** np.arange(qm)[::-1]])


@pytest.mark.parametrize("name", ["japsic", "mmse"])
@pytest.mark.unsanitized
def test_more_passes_deliver_more_and_the_true_channel_the_most(name):
    runs = [(name, False), (f"{name}:turbo=2", False), (f"{name}:turbo=12", False)]
    runs += [(f"{name}:turbo=12", True)]
    plain, short, long, genie = (
        delivered(run_link(crowd(), spec, 9, genie=genie)[3:]) for spec, genie in runs
    )
    assert 1.1 * plain < short < long < genie
    assert long > 1.35 * plain


@pytest.mark.parametrize(
    "keys",
    [{}, {"users": 3}, {"users": 24}, {"tau_c": 15}, {"power_mw": 1}, {"power_mw": 1e5}],
    ids=str,
)
@pytest.mark.unsanitized
def test_turbo_gains_and_predicts_its_errors_far_from_the_paper(keys):
    plain, turbo = (run_link(crowd(**keys), spec, 10)[5:] for spec in ("japsic", "japsic:turbo=8"))
    assert delivered(turbo) > delivered(plain)
    errors = [np.mean(abs(s.decoded.symbols - s.data) ** 2, axis=1) for s in turbo]
    ratios = np.concatenate(errors) * np.concatenate(column(turbo, "sinr"))
    assert abs(np.median(10 * np.log10(ratios).mean(axis=0))) < 1.5


def test_the_loop_ends_once_all_have_passed_or_none_gains():
    easy = run_link(small(), "mmse:turbo=50", 1, mcs=0)
    assert column(easy, "ok").all()
    assert column(easy, "passes").max() == 1
    hopeless = run_link(small(-10), "mmse:turbo=50", 1, mcs=27)
    assert not column(hopeless, "ok").any()
    assert 3 < column(hopeless, "passes").max() < 10


@pytest.mark.parametrize("spec", ["japsic", "japsic:turbo=6"])
def test_threads_change_nothing(spec):
    one, three = (run_link(crowd(), spec, 3, threads=threads) for threads in (1, 3))
    for name in ("mcs", "ok", "passes", "symbols", "variance", "expected_sinr"):
        assert np.array_equal(column(one, name), column(three, name))


def test_the_loop_decodes_what_one_pass_cannot_on_every_instruction_set(target):
    assert column(run_link(crowd(), "japsic", 1, mcs=15), "ok").mean() < 0.5
    assert column(run_link(crowd(), "japsic:turbo=12", 1, mcs=15), "ok").mean() > 0.8


@pytest.mark.parametrize("spec", ["mmse", "japsic:turbo=4", "mmse:turbo=4,estimator=learned"])
@pytest.mark.parametrize("poison", POISON)
def test_a_bad_slot_costs_only_itself_and_a_bad_block_is_an_erasure(spec, poison):
    def damage(slot, frames):
        frames[{2: np.s_[:], 4: np.s_[1]}.get(slot, np.s_[:0])] = poison

    with pytest.warns(cellfree.LinkWarning, match="unusable"):
        history = run_link(small(), spec, 6, damage, mcs=4)
    assert column(history, "ok").all(axis=1).tolist() == [True, True, False, True, True, True]
    assert not history[2].decoded.heard.any()
    assert np.isfinite(column(history, "expected_sinr")).all()


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ("mf:turbo=2", "turbo"),
        ("japsic:turbo=-1", "turbo"),
        ("japsic:turbo=2,decisions=soft", "turbo.*decisions|decisions.*turbo"),
        ("mmse:turbo=2,tracking=on", "turbo.*tracking|tracking.*turbo"),
        ("mmse:ldpc_iterations=0", "ldpc_iterations"),
    ],
)
def test_what_the_loop_cannot_do_is_refused_by_name(spec, message):
    with pytest.raises(ValueError, match=message):
        cellfree.CodedReceiver(small(), spec)


def test_turbo_without_a_decoder_is_refused():
    with pytest.raises(ValueError, match="turbo"):
        cellfree.Receiver(town().drop(1), "mmse:turbo=2")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"mcs": [4, 28, 4]}, r"mcs\[1\] = 28"),
        ({"mcs": [4, 4, 5]}, r"payload_bits\[2\]"),
        ({"mcs": [4, 4]}, "payload_bits"),
        ({"mcs": [4, 4.5, 4]}, "mcs.*whole"),
        ({"rv": [0, 0, 4]}, r"rv\[2\] = 4"),
        ({"mcs_table": "qam1024"}, "mcs_table"),
        ({"process": -1}, "process"),
    ],
)
def test_a_grant_that_does_not_fit_is_refused_by_name(change, message):
    network = small(mcs=4)
    grant = cellfree.LinkAdapter(network).grant()
    frames = np.zeros((network.blocks_per_slot, network.tau_c, network.antennas), np.complex64)
    payloads = cellfree.random_payloads(grant)
    with pytest.raises(ValueError, match=message):
        cellfree.encode(network, dataclasses.replace(grant, **change), payloads)
    with pytest.raises(ValueError, match=message):
        cellfree.CodedReceiver(network).decode(frames, dataclasses.replace(grant, **change))


def test_payloads_and_frames_that_do_not_fit_are_refused_by_name():
    network = small(mcs=4)
    grant = cellfree.LinkAdapter(network).grant()
    first, *others = cellfree.random_payloads(grant)
    for payloads, message in [
        (others, "each of 3 users"),
        ([first[1:], *others], r"payloads\[0\].*payload_bits"),
        ([2 * first, *others], r"payloads\[0\].*0 or 1"),
    ]:
        with pytest.raises(ValueError, match=message):
            cellfree.encode(network, grant, payloads)
    with pytest.raises(ValueError, match="frames"):
        cellfree.CodedReceiver(network).decode(np.zeros((5, 63, 6), np.complex64), grant)
