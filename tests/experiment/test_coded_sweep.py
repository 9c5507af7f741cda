# SPDX-License-Identifier: GPL-3.0-or-later
"""Sweeps of a coded link."""

import csv

import numpy as np
import pytest
from gnuradio import cellfree
from gnuradio.cellfree.experiment.sweep import Plan, SweepResult, plots
from gnuradio.cellfree.experiment.sweep.drop import evaluate_drop
from gnuradio.cellfree.experiment.sweep.folder import Folder

from support import command
from support.coded_scenario import KEYS, SCENARIO, SETTINGS, SLOT, drop_of


def in_this_process(plan):
    result = SweepResult(plan)
    for number, case in enumerate(plan.cases):
        for drop in range(plan.drops):
            result.add(number, drop, evaluate_drop(case, plan.drop_seed(drop), plan.length))
    return result


@pytest.mark.parametrize("keys", [{}, {"estimate_error_db": -15, "feedback_slots": 3}])
def test_a_drop_counts_the_payloads_that_come_back_after_the_warm_up(keys):
    network = SCENARIO.replace(**keys).drop(7)
    adapter = cellfree.LinkAdapter(network, feedback_slots=network.coding.feedback_slots)
    channel, receiver = cellfree.Channel(network, 7), cellfree.CodedReceiver(network, "mmse")
    right, bits, sum_se = [], [], []
    for slot in range(50):
        grant = adapter.grant()
        payloads = cellfree.random_payloads(grant, 7)
        data = cellfree.encode(network, grant, payloads)
        state = channel.noisy_state(SLOT, slot * SLOT) if keys else None
        decoded = receiver.decode(channel.transmit(data), grant, state)
        adapter.update(decoded)
        right.append(list(map(np.array_equal, decoded.payloads, payloads)))
        bits.append(grant.payload_bits * right[-1])
        sum_se.append(cellfree.measure(network, decoded.symbols, data).sum_se)

    report = drop_of(["mf", "mmse"], **keys)["mmse"]
    assert (report["slots"], report["warm_up_slots"]) == (25, 25)
    assert report["user_goodput"] == pytest.approx(np.mean(bits[25:], 0) / (SLOT * network.tau_c))
    assert report["goodput"] == pytest.approx(sum(report["user_goodput"]))
    assert 0 < report["bler"] == pytest.approx(1 - np.mean(right[25:]))
    assert report["sum_se"]["measured"] == pytest.approx(np.mean(sum_se[25:]))


@pytest.mark.parametrize("keys", [{"mcs": 12}, {"mcs": 20, "retransmissions": 2}])
def test_a_receivers_figures_do_not_depend_on_its_neighbours(keys):
    assert drop_of(["mf", "mmse"], 6, **keys)["mmse"] == drop_of(["mmse"], 6, **keys)["mmse"]


def test_block_errors_end_a_drop_but_not_those_of_the_warm_up():
    fixed = drop_of(["mf"], 1000, errors=10, mcs=25, modulation="qpsk")["mf"]
    assert (fixed["stopped_by"], fixed["block_errors"], fixed["ber"]) == ("errors", 12, None)
    adaptive = drop_of(["mf"], 1000, errors=1)["mf"]
    assert (adaptive["stopped_by"], adaptive["warm_up_slots"]) == ("errors", 25)


def test_the_command_writes_bler_against_snr_beside_an_uncoded_link_and_resumes(tmp_path):
    args = ["sweep", *SETTINGS, "--set=mcs=10", "--receiver=mf", "--receiver=mmse", "--workers=1"]
    args += ["--vary=snr_db=-10,30", "--vary=coding=none,ldpc", "--drops=3", f"--blocks={4 * SLOT}"]
    done = command(*args, "--out", tmp_path, timeout=100)
    assert done.returncode == 0, done.stderr
    assert "48 of 48" in done.stdout
    assert "own transmissions" not in done.stderr
    for name in ("bler_curves", "goodput_curves", "goodput_cdf", "user_goodput_cdf"):
        assert (tmp_path / f"{name}.png").is_file()

    vary = {"snr_db": [-10, 30], "coding": ["none", "ldpc"]}
    plan = Plan(SCENARIO.replace(mcs=10), ["mf", "mmse"], 3, 4 * SLOT, 0, vary)
    resumed = SweepResult(plan)
    with Folder(tmp_path, plan, {}) as folder:
        for entry in folder.finished():
            resumed.add(*entry)
    assert resumed.summary() == in_this_process(plan).summary()
    low, high = (resumed.find("mmse", snr_db=v, coding="ldpc").summary() for v in vary["snr_db"])
    assert (low["goodput"], low["bler"], low["bler_ci95"]) == (0, 1, [1, 1])
    assert high["goodput"] > 5
    assert high["user_mcs"] == [10] * KEYS["users"]
    for name, per_row in [("summary", 1), ("drops", 1), ("users", KEYS["users"])]:
        with open(tmp_path / f"{name}.csv") as table:
            rows = list(csv.DictReader(table))
        assert {(r["coding"], r["goodput"] != "") for r in rows} == {("none", 0), ("ldpc", 1)}
        rows = [r for r in rows if [*r.values()][:3] == ["30", "ldpc", "mmse"]]
        goodput, bler = np.mean([(float(r["goodput"]), float(r["bler"])) for r in rows], 0)
        assert (per_row * goodput, bler) == pytest.approx((high["goodput"], high["bler"]))
    with pytest.raises(ValueError, match="needs coding"):
        resumed.find("mmse", snr_db=30, coding="none").values("goodput")


def test_varying_turbo_plots_goodput_against_passes_and_bler_on_a_log_axis():
    result = in_this_process(Plan(SCENARIO, ["japsic"], 2, 8 * SLOT, 0, {"turbo": [0, 4]}))
    plain, turbo = result.summary()
    assert plain["passes"] == 1 < turbo["passes"]
    [panel] = plots._curves(result.series(), "turbo", ["goodput"]).axes
    assert panel.lines[0].get_xydata().tolist() == [[0, plain["goodput"]], [4, turbo["goodput"]]]
    assert plots._curves(result.series(), "turbo", ["bler"]).axes[0].get_yscale() == "log"
    assert plain["warm_up_slots"] == 0
    sharing, short = result.notes()
    assert "its own transmissions" in sharing
    assert "too short" in short


def test_a_bound_is_refused_before_anything_runs():
    with pytest.raises(ValueError, match="'f-ic' is only a bound"):
        Plan(SCENARIO, ["mmse", "f-ic"], 1, None, 0)
