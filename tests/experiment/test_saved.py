# SPDX-License-Identifier: GPL-3.0-or-later
"""What saved tables and plots say, and that old ones outlive a failure to write new ones."""

import errno
import json
import os

import numpy as np
import pytest
from gnuradio import cellfree
from gnuradio.cellfree.experiment.sweep import Plan, engine, plots, run_sweep
from gnuradio.cellfree.experiment.sweep.cluster import Cluster
from gnuradio.cellfree.link.report import GAUSSIAN_SE_CAPTION
from PIL import Image

from support import transmit
from support.files import contents, read_csv

SCENARIO = cellfree.load_scenario("testbed", tau_c=40)
MOVING = "the predicted SINR leaves out the channel's change within a block"


def swept(drops=2, out=None, receivers=("mmse",), vary=None, **keys):
    plan = Plan(SCENARIO.replace(**keys), receivers, drops, 3, 0, vary)
    return run_sweep(plan, Cluster(1, None), out, None)


@pytest.fixture(scope="module")
def qpsk():
    return swept(vary={"speed_m_s": [0, 1]}, modulation="qpsk")


def test_tables_lead_with_the_llr_rate_and_carry_each_points_notes(qpsk, tmp_path, without_plots):
    qpsk.save(tmp_path)
    for name, se in [("summary", "sum_se"), ("drops", "sum_se"), ("users", "se"), ("errors", "")]:
        rows = read_csv(tmp_path / f"{name}.csv")
        assert not se or list(rows[0]).index("llr_rate") < list(rows[0]).index(se)
        assert GAUSSIAN_SE_CAPTION in rows[0]["notes"]
        assert {row["speed_m_s"] for row in rows if MOVING in row["notes"]} == {"1"}

    drop = read_csv(tmp_path / "drops.csv")[0]
    network = qpsk.plan.cases[0].scenario.drop(seed := int(drop["drop_seed"]))
    data, frames = transmit(network, 3, seed)
    result = cellfree.Receiver(network, "mmse").process(frames)
    errors = cellfree.count_errors(network, result.symbols, data, result.variance)
    assert float(drop["llr_rate"]) == errors["llr_rate"]
    assert float(drop["llr_rate_ceiling"]) == pytest.approx(4 * 2 * 36 / 40)
    assert float(drop["sum_se"]) > 2 * errors["llr_rate"]
    by_user = [float(row["llr_rate"]) for row in read_csv(tmp_path / "users.csv")[:4]]
    assert by_user == [user["llr_rate"] for user in errors["users"]]


def test_plots_of_the_se_lead_with_the_llr_rate_and_name_the_other(qpsk):
    figures = dict(plots._plots(qpsk.series(), "speed_m_s"))
    for name in ("sum_se_cdf", "user_se_cdf", "sum_se_curves", "user_se_curves"):
        first, *_, last = [p.get_xlabel() + p.get_ylabel() for p in figures[name].axes]
        assert ("LLR rate" in first, "Gaussian SE" in last) == (True, True)
    rates = [row["llr_rate"] for row in qpsk.summary()]
    assert figures["sum_se_curves"].axes[0].lines[0].get_ydata().tolist() == rates


@pytest.mark.filterwarnings("error:.*masked element")
def test_curves_over_very_many_settings_show_a_few_and_say_so():
    series = swept(1, vary={"users": [2], "side_m": range(50, 64)}).series()
    [panel] = (figure := plots._curves(series, "users", ["sum_se"])).axes
    assert sum(len(line.get_xdata()) for line in panel.lines) == 12
    assert figure.notes[0] == "these are 12 of the 14 settings of the other keys"


def test_a_plot_shows_its_notes_as_plain_text(tmp_path, monkeypatch):
    series = swept(1, speed_m_s=1).series()
    series[0].notes.append("site '$\\frac$\0' is far")
    [(_, figure), _] = plots._plots(series, None)
    monkeypatch.setattr(plots, "_plots", lambda *_: [("one", figure)])
    plots.plot_sweep(series, {}, tmp_path)
    shown = figure.texts[0].get_text().split()
    assert shown == f"Note: {MOVING}. Note: site '\\$\\frac\\$\\x00' is far.".split()
    with Image.open(tmp_path / "one.png") as picture:
        assert MOVING in picture.info["Description"]
        assert np.asarray(picture)[..., 0].min() < 128


def test_without_notes_a_table_has_no_column_for_them():
    assert list(next(swept().table("drops")))[-1] == "fronthaul"


def test_a_registered_receivers_costs_are_blank_even_from_an_earlier_folder(
    tmp_path, without_plots
):
    cellfree.register_receiver("own", lambda g, z: g.conj().T)
    receivers = ["own", "own:refine=1", "mf"]
    swept(1, tmp_path, receivers)
    entry = json.loads((tmp_path / "drops.jsonl").read_text())
    for report in entry["receivers"].values():
        del report["llr_rate"]
        report |= {"aps_selected": 16, "multiplications": 64, "fronthaul": 16 * 40 / 36}
    (tmp_path / "drops.jsonl").write_text(json.dumps(entry) + "\n")
    swept(2, tmp_path, receivers)
    for name in ("summary.csv", "drops.csv"):
        known = {
            (r["receiver"], *(bool(r[k]) for k in ("aps_selected", "multiplications", "fronthaul")))
            for r in read_csv(tmp_path / name)
        }
        assert known == {("own", 0, 0, 0), ("own:refine=1", 0, 0, 1), ("mf", 1, 1, 1)}


@pytest.mark.parametrize("failure", [OSError(errno.ENOSPC, "No space left"), KeyboardInterrupt()])
def test_a_failed_extension_leaves_the_finished_sweep_whole(
    tmp_path, without_plots, monkeypatch, failure
):
    first = swept(2, tmp_path).summary()
    before, files = contents(tmp_path), []

    def fail_at_the_third(descriptor):
        files.append(descriptor)
        if len(files) == 3:
            raise failure

    monkeypatch.setattr(os, "fsync", fail_at_the_third)
    with pytest.raises(type(failure)):
        swept(4, tmp_path)
    after = contents(tmp_path)
    assert after.pop("drops.jsonl").startswith(before.pop("drops.jsonl"))
    assert after == before
    monkeypatch.setattr(engine, "evaluate_drop", None)
    assert swept(2, tmp_path).summary() == first
    assert swept(4, tmp_path).resumed_drops == 4


@pytest.mark.parametrize(
    ("drops", "vary", "message"),
    [
        (1, {"power_mw": range(1, 10**12)}, "too many values"),
        (1, {"power_mw": range(1, 10_000), "side_m": range(1, 10_000)}, "99980001 points"),
        (10**6, {"power_mw": range(1, 10_000)}, "keeping drops = 1000000 needs"),
        (1, {"power_mw": [*range(1, 9_999), -1]}, "power_mw = -1"),
    ],
)
def test_too_much_is_refused_before_any_point_is_made(monkeypatch, drops, vary, message):
    monkeypatch.setattr(Plan, "_add_point", None)
    with pytest.raises(ValueError, match=message):
        Plan(SCENARIO, ["mmse"], drops, 1, 0, vary)
