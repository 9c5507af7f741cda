# SPDX-License-Identifier: GPL-3.0-or-later
"""The benchmark's rival, and the figures that it makes of given times."""

import itertools
import sys

import numpy as np
import pytest
from gnuradio import cellfree
from gnuradio.cellfree.experiment.bench import coded, numpy_rival, stages, time_waveform
from gnuradio.cellfree.flowgraph.link import Link
from gnuradio.cellfree.link.receivers import ReceiverSpec

from support import assert_close, oracle, transmit
from support.coded_scenario import SCENARIO


def test_the_benchmarks_rival_does_the_same_work(paper):
    _, frames = transmit(paper, 1)
    g, _, z = oracle.estimate(paper, frames[0])
    expected = oracle.receive(paper, frames[0], "mmse")
    for weights, sinr in numpy_rival.mmse(g[None], z), numpy_rival.japsic(g[None], z, 100, 3000):
        np.testing.assert_allclose(sinr[0], expected["sinr"], rtol=1e-6)
        assert_close(frames[0, 10:] @ weights[0].T, expected["symbols"], 1e-6)


def test_the_stages_that_decide_are_timed_with_16_qam():
    jobs = stages.deciding_jobs(cellfree.load_scenario(aps=9, users=4, tau_c=40).drop(), 0)
    assert [*jobs] == [f"16-QAM {spec}" for spec in stages.DECIDING]
    assert all(min(job()) > 0 for job in jobs.values())


def test_a_stages_figures_follow_from_its_times(monkeypatch):
    def fixed_times(jobs, seconds):
        """Two runs of three blocks each, in seconds."""
        runs_us = {
            "ours": [[10, 25, 25], [25, 30, 125]],
            "avx2": [[40, 40, 40], [50, 50, 50]],
            "numpy": [[90], [80]],
        }
        special = {("numpy", "floor"): [[5], [7]], ("ours", "refining"): [[48, 48, 48]]}
        return {key: 1e-6 * np.array(special.get(key, runs_us[key[0]])) for key in jobs}

    monkeypatch.setattr(stages, "take_turns", fixed_times)
    network = cellfree.load_scenario(aps=9, users=4, tau_c=100).drop()
    report = stages.time_stages(network, ["mmse"], 0, 1, sys.executable)
    [row] = [row for row in report["stages"] if row["stage"] == "mmse"]
    # 100 samples in 25 µs are 4 million a second, a fifth of 20 MHz.
    expected = {
        "best_us": 20,
        "median_us": 25,
        "p99_us": 120.25,
        "floors": 4,
        "numpy_us": 80,
        "samples_per_second_per_ap": 4e6,
        "cores_for_20_mhz": 5,
    }
    assert {key: row[key] for key in expected} == pytest.approx(expected)
    assert (report["floor_us"], report["refine_round_us"]) == pytest.approx((5, 7))


def test_the_time_domain_figures_follow_from_the_links_speeds(monkeypatch):
    speeds = itertools.cycle([2400, 9600])  # With OFDM, then on symbols
    monkeypatch.setattr(Link, "blocks_per_second", lambda link: next(speeds))
    scenario = cellfree.load_scenario("testbed", waveform="ofdm")
    figures = time_waveform(scenario, ReceiverSpec.parse("mf", scenario.drop()), 0, 0.001)
    # 100 slots a second, each of 21 symbols of 512 + 36 samples between two guards of 128.
    assert figures["samples_per_second"] == pytest.approx(1_176_400)
    assert figures["share_of_real_time"] == pytest.approx(1.1764 / 7.68)
    assert figures["share_of_symbol_link"] == 0.25


def test_coded_receivers_are_timed_on_slots_that_adaptation_has_chosen():
    slots = coded.settled_slots(cellfree.CodedReceiver(SCENARIO.drop(7), "mmse"), 7)
    assert [slot.grant.slot for slot in slots] == [25, 26, 27]
    assert min(slot.grant.mcs.max() for slot in slots) > 5
