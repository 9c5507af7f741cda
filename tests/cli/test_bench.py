# SPDX-License-Identifier: GPL-3.0-or-later
"""`cellfree bench`."""

from gnuradio import cellfree
from gnuradio.cellfree.experiment.bench import time_air
from gnuradio.cellfree.link.receivers import ReceiverSpec

from support import run_json
from support.coded_scenario import SETTINGS


def test_bench_times_every_stage_on_the_chosen_target():
    portable = cellfree.vector_targets()[-1]
    report, _ = run_json("bench", "--set", "aps=9", "--seconds", 0.01, "--target", portable)
    stages = [row["stage"] for row in report["stages"]]
    assert stages == ["source", "emulator", "mf", "mmse", "japsic", "meter"]
    for row in report["stages"]:
        assert 0 < row["median_us"] <= row["p99_us"]
        assert min(row["floors"], row["cores_for_20_mhz"]) > 0
        assert (row["numpy_us"] is None) == (row["stage"] in ("source", "mf", "meter"))
    precoders = {row["stage"]: row["times_receiver"] for row in report["precoders"]}
    assert [*precoders] == ["precoder mf", "precoder mmse", "precoder japsic"]
    assert min(precoders.values()) > 0
    assert report["transport"]["share"] > 0
    assert report["refine_round_us"] is not None
    assert report["flowgraph"]["peak_memory_mb"] > 10
    assert report["vector_target"] == portable


def test_a_network_of_kept_links_is_timed_without_the_dense_floor():
    link = ["--set=aps=25", "--set=users=9", "--set=links_per_user=6", "--receiver=pmmse"]
    report, _ = run_json("bench", *link, "--seconds=0.01")
    assert [row["stage"] for row in report["stages"]] == ["source", "emulator", "pmmse", "meter"]
    assert all(row["floors"] is None and row["best_us"] > 0 for row in report["stages"])


def test_the_benchmark_gives_the_time_domain_links_samples_per_second():
    link = ["testbed", "--set=waveform=ofdm", "--set=delay_spread_s=1e-7", "--set=modulation=qpsk"]
    report, _ = run_json("bench", *link, "--receiver=mf:tracking=on", "--seconds=0.01")
    figures = report["ofdm"]
    assert (figures["receiver"], "7.68 MHz" in figures["format"]) == ("mf:tracking=on", True)
    rates = ("samples_per_second", "share_of_real_time", "share_of_symbol_link")
    assert min(figures[key] for key in rates) > 0


def test_the_cpu_for_real_radios_is_timed_on_slots_that_it_decodes():
    network = cellfree.load_scenario("sdr").drop()
    air = time_air(network, ReceiverSpec.parse("japsic", network), 0, 0.01)
    assert (air["sample_rate_hz"], air["receiver"]) == (2.5e6, "japsic")
    assert air["slots"] > 60
    assert air["delivered_packets"] >= 2
    assert air["real_time_ratio"] > 0


def test_a_coded_scenario_is_timed_with_and_without_its_code():
    report, _ = run_json("bench", *SETTINGS, "--receiver=japsic:turbo=3", "--seconds=0.01")
    rows = {row["stage"]: row for row in report["stages"]}
    assert [*rows] == ["source", "emulator", "japsic", "meter", "nr.decode", "coded japsic:turbo=3"]
    assert min(row["floors"] for row in rows.values()) > 0
    assert rows["nr.decode"]["cores_for_20_mhz"] is None
    assert report["scenario"]["coding"] == "ldpc"
