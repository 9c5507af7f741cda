# SPDX-License-Identifier: GPL-3.0-or-later
"""The tables and JSON that the commands print."""

import json
import re

import pytest
from gnuradio import cellfree
from gnuradio.cellfree import LinkWarning
from gnuradio.cellfree.experiment.sweep import Plan

from support import command, run_json, transmit
from support.processes import printed
from support.waveforms import scenario, sum_se


def test_a_run_with_the_error_model_uses_the_emulators_state():
    report, _ = run_json(
        "run", "iid", "--set", "estimate_error_db=-20", "--blocks", 5, "--receiver", "mmse"
    )
    network = cellfree.load_scenario("iid", estimate_error_db=-20).drop()
    data, frames = transmit(network, 5)
    result = cellfree.Receiver(network, "mmse").process(
        frames, cellfree.Channel(network).noisy_state(5)
    )
    assert (
        report["receivers"][0]["sum_se"]["measured"]
        == cellfree.measure(network, result.symbols, data).sum_se
    )


@pytest.mark.parametrize("job", [["run"], ["sweep", "--drops", 1, "--workers", 1]], ids=str)
def test_reports_give_each_receivers_cost(job):
    specs = ["mf", "uc:mu=1", "lpmmse", "uc:mu=1,refine=1", "japsic:mu=2,stages=4"]
    options = ["--set=aps=6", "--set=users=1", "--set=tau_c=50", "--blocks=3"]
    report, _ = run_json(*job, "book", *options, *(f"--receiver={spec}" for spec in specs))
    multiplications, fronthaul = (
        [receiver[key] for receiver in report["receivers"]]
        for key in ("multiplications", "fronthaul")
    )
    assert multiplications == pytest.approx([24, 4, 24 + 4 * (24 + 96 + 24) / 40, 4, 2 * 8 * 5])
    assert fronthaul == pytest.approx([24 * 50 / 40, 4 + 24 * 10 / 40, 6 * 41 / 40, 30, 8 + 6])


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


def test_the_closing_table():
    done = command("run", "--blocks", 20)
    assert done.returncode == 0
    assert re.search(r"receiver +measured +predicted +ideal", done.stdout)
    assert re.findall(r"(?m)^(\w+) +\d+\.\d +\d+\.\d", done.stdout) == ["mf", "mmse", "japsic"]
    assert re.search(r"20 blocks at [\d,.]+ blocks/s", done.stdout)


def test_json_repeats_to_the_last_digit_and_equals_the_arrays():
    args = ["run", "--set", "users=7", "--set", "aps=33", "--blocks", 50, "--seed", 3]
    args += ["--receiver", "mmse", "--receiver", "japsic:theta=1e-2,stages=4"]
    report, _ = run_json(*args)
    assert report["receivers"] == run_json(*args)[0]["receivers"]

    network = cellfree.load_scenario("paper", users=7, aps=33).drop(3)
    data, frames = transmit(network, 50, seed=3)
    for receiver in report["receivers"]:
        result = cellfree.Receiver(network, receiver["spec"]).process(frames)
        assert (
            receiver["sum_se"]["measured"] == cellfree.measure(network, result.symbols, data).sum_se
        )
        assert receiver["aps_selected"] == pytest.approx(result.selected.sum(2).mean())
        assert receiver["ber"] is None
    assert [r["sum_se"]["ideal"] is None for r in report["receivers"]] == [True, False]


@pytest.mark.parametrize("aps", [1, 2, 256])
def test_one_value_changes_the_number_of_aps(aps):
    report, _ = run_json("run", "--set", f"aps={aps}", "--blocks", 5)
    assert [r["aps_selected"] for r in report["receivers"]] == [aps, aps, min(aps, 50)]


def test_notes_are_said_once_on_standard_error():
    parallel = ["--receiver", "japsic:schedule=parallel"]
    report, errors = run_json("run", "--set", "tau_c=12", "--blocks", 300, *parallel, *parallel)
    assert errors.count("diverges") == errors.count("fewer than 3") == 1
    assert report["receivers"][0]["sum_se"]["measured"] is None
    assert report["receivers"][0]["counts"]["diverged_blocks"] > 250


def test_run_sweep_replay_and_the_fronthaul_agree(tmp_path, start):
    link = ["testbed", "--set=waveform=ofdm", "--set=modulation=qpsk"]
    receiver, address = "--receiver=mmse:tracking=on,estimator=learned", f"ipc://{tmp_path}/cpu"
    live, said = run_json("run", *link, receiver, "--blocks=50", "--record", tmp_path / "r")
    assert live["blocks"] == 72
    assert "with those it is 0.87 of that" in said
    expected = sum_se(scenario(modulation="qpsk").drop(0), 72, receiver.partition("=")[2])
    start("ap", *link, "--blocks=72", "--connect", address)
    replayed, _ = run_json("replay", tmp_path / "r", receiver)
    remote, _ = run_json("cpu", *link, receiver, "--bind", address)
    for report in (live, replayed, remote):
        assert report["receivers"][0]["sum_se"]["measured"] == pytest.approx(expected, rel=1e-4)
    with pytest.warns(LinkWarning, match="SE counts OFDM symbols without prefix"):
        result = cellfree.sweep(scenario(), ["mmse"], drops=1, blocks=25, workers=1, progress=False)
    assert result.find("mmse").drops[0]["counts"]["blocks"] == 48


def test_json_has_only_the_kinds_that_apply():
    specs = ["uc:mu=10", "mmse-sic", "f-ic"]
    report, _ = run_json("run", "--blocks", 3, *(f"--receiver={spec}" for spec in specs))
    kinds = [[k for k, se in r["sum_se"].items() if se is not None] for r in report["receivers"]]
    assert kinds == [["measured", "predicted"], ["predicted"], ["ideal"]]


@pytest.mark.parametrize("job", [["run"], ["sweep", "--drops=2", "--workers=1"]], ids=str)
def test_with_a_constellation_the_table_leads_with_what_it_carries(job, capsys):
    args = [*job, "--set=modulation=qpsk", "--blocks=2", "--receiver=mmse", "--receiver=f-ic"]
    mmse, bound = json.loads(printed(*args, "--json"))["receivers"]
    assert 70 < mmse["llr_rate"] == mmse["errors"]["llr_rate"] < 76 < mmse["sum_se"]["measured"]
    assert (bound["llr_rate"], bound["llr_rate_ceiling"], mmse["llr_rate_ceiling"]) == (
        None,
        76,
        76,
    )
    table = printed(*args)
    assert re.search(r"(?m)^mmse +(\S+)", table)[1] == f"{mmse['llr_rate']:.1f}"
    assert table.index("LLR rate") < table.index("Gaussian SE")
    assert "sum SE" not in table + capsys.readouterr().err


@pytest.mark.parametrize(
    ("keys", "spec", "event"),
    [
        ("waveform=ofdm snr_db=-30 modulation=qpsk", "mmse:tracking=on", "undetected_blocks"),
        ("waveform=ofdm snr_db=-30 coding=ldpc mcs=3", "mmse", "undetected_blocks"),
        ("tau_c=6", "f-ic", "unmeasured_blocks"),
        ("tau_c=8", "mmse:refine=1", "unrefined_blocks"),
        ("tau_p=2", "mf:estimator=ls", "confused_blocks"),
        ("aps=2 ap_outage=0.7", "mmse-sic", "bad_blocks"),
        ("user_phase_noise_hz=3000", "mmse", "degraded_blocks"),
        ("user_phase_noise_hz=3000", "mmse-sic", "blocks"),
    ],
)
def test_run_replay_and_sweep_count_alike(tmp_path, keys, spec, event):
    link = ["testbed", *(f"--set={key}" for key in keys.split()), "--blocks=24"]
    link += (options := [f"--receiver={spec}", "--json"])
    seed = Plan("testbed", ["mf"], 1, 1, 0).drop_seed(0)
    run, replay, sweep = (
        json.loads(printed(*job))["receivers"][0]["counts"]
        for job in [
            ["run", *link, "--seed", seed, "--record", tmp_path / "r"],
            ["replay", tmp_path / "r", *options],
            ["sweep", *link, "--drops=1"],
        ]
    )
    assert run[event] > 0
    assert run == sweep == replay
