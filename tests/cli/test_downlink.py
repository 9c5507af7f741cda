# SPDX-License-Identifier: GPL-3.0-or-later
"""The downlink in runs, sweeps and recordings."""

import json

import pytest
from gnuradio import cellfree
from gnuradio.cellfree.cli import main

from support.files import read_csv
from support.processes import printed

BOTH = ["testbed", "--set", "direction=both", "--receiver", "pmmse"]


def test_a_run_names_each_kind_and_records_the_uplink(tmp_path):
    text = printed("run", *BOTH, "--blocks", 30)
    for words in ("downlink 98 symbols", "pmmse (downlink)", "achieved", "hardening", "mW per AP"):
        assert words in text
    report = json.loads(printed("run", *BOTH, "--blocks=30", "--json", "--record", tmp_path / "a"))
    up, down = report["receivers"]
    assert (up["direction"], down["direction"]) == ("uplink", "downlink")
    assert [*down["sum_se"]] == ["achieved", "measured", "hardening", "genie"]
    assert len(down["ap_power_mw"]) == 16
    assert any("fewer than 100 blocks" in note for note in report["notes"])
    alone = json.loads(printed("run", "testbed", "--receiver=pmmse", "--blocks=30", "--json"))
    assert up["sum_se"]["predicted"] == pytest.approx(
        alone["receivers"][0]["sum_se"]["predicted"] / 2
    )
    replayed = json.loads(printed("replay", tmp_path / "a", "--receiver=pmmse", "--json"))
    assert replayed["receivers"][0]["sum_se"] == up["sum_se"]


def test_energy_counts_what_the_aps_send():
    keys = ["--set=direction=downlink", "--set=ap_power_mw=1000", "--receiver=lmr", "--blocks=9"]
    report = json.loads(printed("run", "testbed", *keys, "--json"))
    [precoder], [energy] = report["receivers"], report["energy_efficiency"]
    radiated_w = 0.98 * sum(precoder["ap_power_mw"]) / 1e3 + 0.02 * 4 * 1e-3
    traffic_w = 0.98 * precoder["fronthaul"] * 32 * 0.02 * 0.25
    total_w = radiated_w / 0.4 + 4 * 0.1 + 16 * (0.2 + 0.825) + traffic_w
    assert energy["achieved"] == pytest.approx(precoder["sum_se"]["achieved"] * 20 / total_w)


def test_a_sweep_has_a_series_for_each_direction(tmp_path):
    scenario = cellfree.load_scenario("testbed", direction="both")
    options = {
        "vary": {"tau_d": [40, 120]},
        "drops": 2,
        "blocks": 100,
        "out": tmp_path,
        "workers": 1,
    }
    result = cellfree.sweep(scenario, ["pmmse", "lmr"], progress=False, **options)
    short, long = (
        result.find("lmr (downlink)", tau_d=n).values("sum_se", "genie") for n in (40, 120)
    )
    assert long == pytest.approx(3 * short)
    gaps = {row["receiver"]: row for row in result.differences()}
    assert (gaps["lmr"]["kind"], gaps["lmr (downlink)"]["kind"]) == ("measured", "achieved")
    rows = [row for row in read_csv(tmp_path / "summary.csv") if row["link"] == "downlink"]
    assert len(rows) == 2 * 2 * 4
    assert all(float(row["mean_ap_power_mw"]) > 10 for row in rows)
    assert (tmp_path / "sum_se_curves.png").stat().st_size > 5000


def test_a_plot_over_directions_gives_a_precoder_one_look_and_keeps_its_words_apart():
    scenario, vary = cellfree.load_scenario("testbed"), {"direction": ["downlink", "both"]}
    options = {"drops": 2, "blocks": 100, "workers": 1, "progress": False}
    figure = cellfree.sweep(scenario, ["pmmse", "lmr"], vary=vary, **options).plot()
    [panel], [legend] = figure.axes, figure.legends
    names = [text.get_text() for text in legend.texts][:4]
    points = dict(zip(names, (len(line.get_xdata()) for line in panel.lines), strict=True))
    assert points == {"pmmse (downlink)": 2, "lmr (downlink)": 2, "pmmse": 1, "lmr": 1}
    figure.draw_without_rendering()
    boxes = [text.get_window_extent() for text in panel.texts]
    assert [box.count_overlaps(boxes) for box in boxes] == [1] * 6


@pytest.mark.parametrize(
    ("args", "cause"),
    [
        (["run", *BOTH, "--receiver=japsic:refine=2"], "only the pilots"),
        (["run", "testbed", "--set=direction=downlink", "--record=a"], "--record needs uplink"),
        (["run", "testbed", "--set=direction=downlink", "--kind=uatf"], "hardening"),
        (["sweep", "testbed", "--kind=genie"], "direction = downlink"),
        (["run", "testbed", "--kind=genie"], "direction = downlink"),
        (["sweep", "testbed", "--set=direction=downlink", "--kind=ideal"], "direction = uplink"),
        (["cpu", *BOTH], "direction = uplink"),
    ],
)
def test_what_cannot_have_a_downlink_says_so(args, cause, capfd, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert main(args) == 2
    assert cause in capfd.readouterr().err
