# SPDX-License-Identifier: GPL-3.0-or-later
"""Constellations, soft decisions, LLRs and the error meters."""

import pickle
import re
import subprocess
import sys

import numpy as np
import pytest
from gnuradio import blocks, cellfree, digital

import oracle
from support import ROOT, Graph, assert_close, collected, run_json, transmit

STOCK = [digital.constellation_qpsk(), digital.constellation_16qam(), digital.qam_constellation(64)]
SMALL = cellfree.load_scenario(aps=13, users=7, tau_c=33, side_m=500, pilot_rule="greedy")


@pytest.fixture(scope="module")
def mixed():
    return SMALL.replace(modulation=["qpsk", "qam16", "qam64", "qam256", *STOCK]).drop(1)


@pytest.mark.parametrize("stock", STOCK)
def test_stock_constellations_keep_their_labels_at_unit_energy(stock):
    network = pickle.loads(pickle.dumps(SMALL.replace(modulation=stock).drop()))
    points = np.array(stock.points())
    np.testing.assert_allclose(
        network.points(), points / np.sqrt(np.mean(abs(points) ** 2)), atol=1e-6
    )
    exported = network.constellation()
    assert [exported.decision_maker_v([p]) for p in network.points()] == list(range(len(points)))


@pytest.mark.parametrize(
    "modulation",
    [
        digital.constellation_8psk(),
        digital.psk_constellation(4),
        "qpsk:0-1-2-2",
        "qpsk:",
        ["gaussian"] + ["qpsk"] * 6,
    ],
)
def test_other_modulations_are_refused(modulation):
    with pytest.raises(ValueError, match=r"modulation.* must be"):
        SMALL.replace(modulation=modulation)


def test_each_user_sends_its_own_constellation(mixed):
    data = mixed.data(200)
    for user in range(7):
        assert set(data[:, :, user].ravel()) == set(mixed.points(user))


def test_soft_decisions_match_the_oracle(target, mixed):
    _, frames = transmit(mixed, 3)
    result = cellfree.Receiver(mixed, "japsic:mu=6,decisions=soft").process(frames)
    for b, frame in enumerate(frames):
        symbols, variance = oracle.soft_decisions(mixed, frame, mu=6)
        assert_close(result.symbols[b], symbols, 1e-3, axis=0)
        assert_close(result.variance[b], variance, 2e-3, axis=0)
        np.testing.assert_allclose(result.sinr[b], 1 / variance.mean(0), rtol=2e-3)


def test_llrs_and_error_figures_match_the_oracle(target, mixed):
    data, frames = transmit(mixed, 20)
    result = cellfree.Receiver(mixed, "mmse").process(frames)
    figures = cellfree.count_errors(mixed, result.symbols, data, result.variance)
    for user, ours in enumerate(figures["users"]):
        x, sent, points = (
            result.symbols[..., user].astype(complex),
            data[..., user],
            mixed.points(user),
        )
        bits = oracle.label_bits(points)
        weight = oracle.posterior(x, result.variance[..., user], points)
        expected = np.log(weight @ bits + 1e-300) - np.log(weight @ (1 - bits) + 1e-300)
        llrs = cellfree.llrs(mixed, result.symbols, result.variance, user)
        np.testing.assert_allclose(llrs.clip(-25, 25), expected.clip(-25, 25), atol=2e-3)

        sent_bits = bits[abs(sent[..., None] - points).argmin(-1)]
        wrong = bits[weight.argmax(-1)] != sent_bits
        information = 1 - np.logaddexp2(0, -(2 * sent_bits - 1) * llrs / np.log(2))
        assert ours == pytest.approx(
            {
                "bits": wrong.size,
                "bit_errors": wrong.sum(),
                "ber": wrong.mean(),
                "symbols": x.size,
                "symbol_errors": wrong.any(-1).sum(),
                "ser": wrong.any(-1).mean(),
                "evm": np.linalg.norm(x - sent) / np.linalg.norm(sent),
                "implied_ber": np.mean(1 / (1 + np.exp(abs(llrs)))),
                "llr_rate": max(information.sum(-1).mean(), 0) * 31 / 33,
            },
            rel=1e-4,
        )
    for key in ("bit_errors", "llr_rate"):
        assert figures[key] == pytest.approx(sum(user[key] for user in figures["users"]))


def test_the_blocks_equal_the_arrays(mixed):
    graph = Graph().link(mixed, 30, combiner=cellfree.japsic_combiner(mixed, decisions="soft"))
    demapper, meter, store = (
        cellfree.llr_demapper(mixed, 2),
        cellfree.error_meter(mixed, seed=0),
        blocks.message_debug(),
    )
    for block in (demapper, meter):
        graph.connect(graph.combiner, block)
        graph.connect((graph.combiner, 4), (block, 1))
    graph.msg_connect(meter, "report", store, "store")
    llrs, ber = graph.tap(demapper, 0, "f"), graph.tap(meter, 0, "f")
    graph.complete()

    data, frames = transmit(mixed, 30)
    result = cellfree.Receiver(mixed, "japsic:decisions=soft").process(frames)
    np.testing.assert_array_equal(
        collected(llrs, 31, 6), cellfree.llrs(mixed, result.symbols, result.variance, 2)
    )
    figures = cellfree.count_errors(mixed, result.symbols, data, result.variance)
    assert meter.totals() | {"users": [meter.totals(user) for user in range(7)]} == figures
    assert ber.data()[-1] == pytest.approx(figures["ber"])
    assert store.num_messages() == 1


def test_a_bad_block_has_no_confidence(mixed):
    data = mixed.data(2)
    symbols, variance = data.copy(), np.full(data.shape, 1e-3)
    symbols[1, 0, 0] = np.nan
    with pytest.warns(cellfree.LinkWarning, match="unusable"):
        llrs = cellfree.llrs(mixed, symbols, variance, 1)
    assert llrs.any((1, 2)).tolist() == [True, False]
    with pytest.warns(cellfree.LinkWarning, match="unusable"):
        figures = cellfree.count_errors(mixed, symbols, data, variance)
    assert figures["ber"] == pytest.approx(0.25, abs=0.04)
    assert figures["implied_ber"] == pytest.approx(0.25, abs=1e-3)


def test_gaussian_symbols_carry_no_bits(small):
    figures = cellfree.count_errors(small, 1.5 * small.data(1), small.data(1))
    assert (figures["ber"], figures["evm"]) == (None, pytest.approx(0.5))
    with pytest.raises(ValueError, match="modulation = 'gaussian'"):
        cellfree.llr_demapper(small, 0)
    with pytest.raises(ValueError, match="modulation = 'gaussian'"):
        cellfree.japsic_combiner(small).configure(decisions="soft")


def test_run_counts_the_same_errors_as_the_arrays():
    specs = ["mmse", "japsic:refine=2,decisions=soft"]
    report, _ = run_json(
        "run", "--set", "modulation=qam16", "--blocks", 6, *(f"--receiver={s}" for s in specs)
    )
    network = cellfree.load_scenario(modulation="qam16").drop()
    data, frames = transmit(network, 6)
    for receiver in report["receivers"]:
        result = cellfree.Receiver(network, receiver["spec"]).process(frames)
        figures = cellfree.count_errors(network, result.symbols, data, result.variance)
        assert receiver["errors"].items() <= figures.items()
        assert receiver["ber"] == figures["ber"] > 0


def test_sweeps_stop_on_errors_blocks_or_time(tmp_path):
    options = [
        "sweep",
        "--set=modulation=qpsk",
        "--set=users=4",
        "--set=tau_p=4",
        "--set=pilot_rule=greedy",
    ]
    options += ["--receiver=mmse", "--drops=2", "--errors=500", "--vary=power_mw=0.01,1e4"]
    weak, strong = run_json(*options, "--blocks=200", "--out", tmp_path)[0]["receivers"]
    assert (weak["stopped_by"], strong["stopped_by"]) == ({"errors": 2}, {"blocks": 2})
    assert weak["errors"]["bit_errors"] >= 1000
    assert weak["counts"]["blocks"] < strong["counts"]["blocks"] == 400
    assert len((tmp_path / "errors.csv").read_text().splitlines()) == 3
    assert (tmp_path / "ber_curves.png").is_file()
    timed = run_json(*options, "--blocks=1000000000", "--seconds=0.1")[0]["receivers"][1]
    assert timed["stopped_by"] == {"seconds": 2}


def test_files_arrive_intact_where_pilot_only_mmse_loses_frames(tmp_path):
    text = b"The same file for every user, and far from random.\n" * 50
    (tmp_path / "letter.txt").write_bytes(text)
    example = [sys.executable, ROOT / "examples" / "send_files.py", "letter.txt", "--out", "got"]
    output = subprocess.check_output(example, cwd=tmp_path, text=True, timeout=100)
    plain, refined = map(int, re.findall(r"(\d+) of \d+ frames lost", output))
    assert plain > refined == 0
    assert [path.read_bytes() for path in (tmp_path / "got").iterdir()] == [text] * 40
