# SPDX-License-Identifier: GPL-3.0-or-later
"""From an idea to a figure: plugins in sweeps, the bound, differences, tables and plots."""

import io
import json
import re

import numpy as np
import pytest
from gnuradio import cellfree
from gnuradio.cellfree.experiment.sweep import engine
from gnuradio.cellfree.experiment.sweep.statistics import (
    mean_interval,
    quantile_by_drop,
    quantile_interval,
)
from PIL import Image
from scipy import stats

from support import ROOT, run_json
from support.files import contents, read_csv
from support.processes import printed

pytestmark = [
    pytest.mark.filterwarnings("ignore::gnuradio.cellfree.LinkWarning"),
    pytest.mark.usefixtures("plugins"),
]
SCENARIO = cellfree.load_scenario("testbed", tau_c=20, aps=9)


def swept(receivers=("mmse",), vary=None, drops=3, scenario=SCENARIO, **options):
    usual = {"blocks": 4, "workers": 1, "progress": False}
    return cellfree.sweep(scenario, receivers, drops=drops, vary=vary, **usual | options)


def test_every_kind_of_plugin_works_in_runs_and_on_workers():
    options = [f"--plugin={path}" for path in ROOT.glob("examples/plugins/*.py")]
    options += ["testbed", "--set=scheme=even", "--set=path_loss=walls", "--set=modulation=qpsk"]
    options += ["--receiver=ep:estimator=sparse", "--receiver=mmse:select=share", "--blocks=3"]
    varied = ["--vary=exponent=0.5,1", "--with=wall_db=3,1", "--with=rounds=4,1"]
    varied += ["--with=least_db=-10,0", "--with=share=0.99,0.5"]
    report, _ = run_json("sweep", *options, *varied, "--drops=1", "--workers=2")
    seed = cellfree.experiment.sweep.Plan("paper", ["mf"], 1, 1, 0).drop_seed(0)
    streamed = json.loads(printed("run", *options, "--seed", seed, "--json"))
    pairs = zip(streamed["receivers"], report["receivers"], report["receivers"][2:], strict=False)
    for run, usual, changed in pairs:
        assert run["sum_se"] == pytest.approx(usual["sum_se"])
        assert changed["sum_se"]["measured"] != usual["sum_se"]["measured"]
    assert changed["settings"] == {"select": "share", "share": 0.5}
    assert streamed["energy_efficiency"][1] == pytest.approx(usual["energy_efficiency"])


def test_a_plugins_key_changes_only_the_points_that_have_the_plugin():
    result = swept(vary={"scheme": ["none", "even"], "exponent": [0, 1]})
    assert [case.scenario.scheme for case in result.plan.cases] == [
        "none",
        "even:exponent=0",
        "even:exponent=1",
    ]
    result = swept(vary={"estimator": ["known", "sparse"], "least_db": [-300, 20]})
    known, again, whole, few = (row["sum_se"]["measured"] for row in result.summary())
    assert known == again == pytest.approx(whole, rel=1e-4)
    assert few < 0.9 * known


SCALE = 1


def scaled(values):
    return SCALE * values


FUNCTIONS = {
    "scheme": "lambda n, rng: n.replace(power_mw=scaled(n.power_mw) / {})",
    "path_loss": "lambda a, u, rng: scaled(np.full((len(a), len(u)), -80 - {}))",
    "selection": "lambda g, z, n: g.real > scaled(1) - 1 / {}",
    "estimator": "lambda f, n: (scaled(f[:, :4]), np.full((len(f), 1, 9), {}))",
    "detector": "lambda y, g, z, n: (y[..., :4] + scaled(y[..., 4:8]), np.full((len(y), 4), {}))",
}


@pytest.mark.parametrize("role", FUNCTIONS)
def test_a_changed_function_refuses_to_resume(role, tmp_path, without_plots, monkeypatch):
    def resume(constant):
        getattr(cellfree, f"register_{role}")("mine", eval(FUNCTIONS[role].format(constant)))
        spec = {"selection": "uc:select=mine", "estimator": "mf:estimator=mine", "detector": "mine"}
        scenario = SCENARIO if role in spec else SCENARIO.replace(**{role: "mine"})
        return swept([spec.get(role, "mf")], scenario=scenario, out=tmp_path)

    resume(2)
    assert resume(2).resumed_drops == 3
    before = contents(tmp_path)
    with pytest.raises(ValueError, match=r"the function of .*mine.* has changed"):
        resume(2.000001)  # One block would not show it.
    monkeypatch.setitem(globals(), "SCALE", 0.7 if role != "selection" else 30)
    with pytest.raises(ValueError, match=r"the function of .*mine.* has changed"):
        resume(2)
    assert contents(tmp_path) == before


def test_finished_drops_stay_when_a_function_fails_on_a_later_one(tmp_path, without_plots):
    plan = cellfree.experiment.sweep.Plan(SCENARIO, ["mf"], 3, 1, 0)
    last = SCENARIO.drop(plan.drop_seed(2)).gain_db[0, 0]
    cellfree.register_scheme(
        "late", lambda n, rng: n.replace(power_mw=1 + (n.gain_db[0, 0] == last))
    )
    place = f"seed = {plan.drop_seed(2)}, scheme = late"
    with pytest.raises(ValueError, match=f"scheme 'late': power_mw.* the limit.* {place}$"):
        swept(vary={"scheme": ["late"]}, out=tmp_path)
    assert len((tmp_path / "drops.jsonl").read_text().splitlines()) == 2


def test_the_bound_is_there_when_asked_for_and_for_distributed_receivers(
    tmp_path, without_plots, monkeypatch
):
    receivers = ["mmse", "lmr", "mmse-sic"]
    plain = swept(receivers, drops=2, out=tmp_path)
    assert ["uatf" in row["sum_se"] for row in plain.summary()] == [False, True, False]
    assert [one.shown_kinds() for one in plain.series()] == [["measured"], ["uatf"], ["predicted"]]
    monkeypatch.setattr(engine, "evaluate_drop", None)
    asked = swept(receivers, drops=2, out=tmp_path, kinds=["uatf"])
    network = SCENARIO.drop(asked.plan.drop_seed(1))
    bound = cellfree.uatf_bound(network, "mmse")
    np.testing.assert_allclose(asked.find("mmse").values("user_se", "uatf")[1], bound.user_se)
    assert asked.summary()[2]["sum_se"]["uatf"] is None
    assert any("mmse-sic has no uatf bound" in note for note in asked.notes())
    assert "uatf" in {row["kind"] for row in read_csv(tmp_path / "summary.csv")}
    assert swept(receivers, drops=2, out=tmp_path).summary() == plain.summary()


def test_a_run_shows_the_bound_or_refuses_by_name():
    report = json.loads(
        printed("run", "testbed", "--receiver=mf", "--kind=uatf", "--blocks=3", "--json")
    )
    bound = cellfree.uatf_bound(cellfree.load_scenario("testbed").drop(), "mf")
    assert report["receivers"][0]["sum_se"]["uatf"] == pytest.approx(bound.sum_se)
    assert re.search(r"ideal +uatf", printed("run", "testbed", "--receiver=lpmmse", "--blocks=3"))
    with pytest.raises(ValueError, match="mmse-sic has no uatf bound"):
        printed("run", "testbed", "--receiver=mmse-sic", "--kind=uatf")


def test_keys_vary_together(tmp_path, without_plots):
    sizes = {("aps", "antennas_per_ap"): [(8, 1), (4, 2), (4, 1)], "mu": [1, 2]}
    result = swept(["uc"], sizes, out=tmp_path)
    assert [tuple(row["vary"].values()) for row in result.summary()][1:3] == [(8, 1, 2), (4, 2, 1)]
    assert [case.scenario.size.aps for case in result.plan.cases] == [8, 4, 4]
    assert json.loads((tmp_path / "settings.json").read_text())["format_version"] == 3
    assert swept(["uc"], sizes, out=tmp_path).resumed_drops == 9
    ticks = result.plot(where={"mu": 1}).axes[0].get_xticklabels()
    assert ticks[1].get_text() == "4 \N{MULTIPLICATION SIGN} 2"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--with=aps=1,2"], "--with must follow a --vary"),
        (["--vary=aps=4,9", "--with=users=2"], "aps has 2 and users has 1"),
        (["--vary=aps=4,4", "--with=users=2,2"], "all different"),
        (["--vary=aps=4,9", "--with=aps=2,3"], "'aps' is given twice"),
        (["--against=zf"], "the baseline's receiver = 'zf'"),
        (["--vary=aps=4,9", "--against=aps=5"], "the baseline's aps = 5"),
        (["--vary=exponent=1,2"], "exponent is a key of the scheme 'even'.* scheme=even"),
        (["--vary=exponents=1,2"], "unknown key"),
    ],
)
def test_mistakes_are_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        printed("sweep", "testbed", *arguments)


@pytest.fixture(scope="module")
def result():
    scenario = SCENARIO.replace(modulation="qpsk")
    return swept(["mmse", "japsic:mu=3"], {"snr_db": [-10, 0, 20]}, 6, scenario)


def test_differences_are_paired(result):
    [row] = [row for row in result.differences() if row["snr_db"] == 0]
    own, base = (
        result.find(r, snr_db=0).values("sum_se", "measured") for r in ("japsic:mu=3", "mmse")
    )
    assert (row["receiver"], row["against"], row["kind"]) == ("japsic:mu=3", "mmse", "measured")
    assert row["difference"] == pytest.approx((own - base).mean())
    assert row["difference_ci95"] == pytest.approx(stats.ttest_rel(own, base).confidence_interval())
    assert row["percent"] == pytest.approx(100 * (own.mean() / base.mean() - 1))
    rows = result.differences(snr_db=0, figure="llr_rate")
    assert [(row["snr_db"], row["difference"] > 0) for row in rows] == [(-10, 0)] * 2 + [
        (20, 1)
    ] * 2
    assert {row["figure"] for row in result.table("differences")} == {
        "llr_rate",
        "sum_se",
        "min_user_se",
    }


def test_energy_efficiency_follows_the_stated_model():
    scenario = SCENARIO.replace(fronthaul_bits=10, pilot_power_mw=11, fronthaul_w=2)
    [row] = swept(scenario=scenario).summary()
    users_w = 4 * ((0.2 * 11 + 0.8 * 1) / 1e3 / 0.4 + 0.1)
    aps_w = 9 * (0.2 + 2) + 9 * 2 * 10 * 0.02 * 0.25
    expected = 20 * row["sum_se"]["measured"] / (users_w + aps_w)
    assert row["energy_efficiency"]["measured"] == pytest.approx(expected)


def test_a_result_is_a_table_and_a_data_frame(result):
    frame = result.to_dataframe()
    assert frame.query("kind == 'measured'")["sum_se"].tolist() == [
        row["sum_se"]["measured"] for row in result.summary()
    ]
    assert result._repr_html_().count("<tr>") == 7
    cellfree.register_scheme("named", lambda network, rng, tag="": network)
    page = swept(vary={"scheme": ["named:tag=<b>"]})._repr_html_()
    assert ("&lt;b&gt;" in page, "<b>" in page) == (True, False)


def legend_of(figure):
    return [text.get_text() for legend in figure.legends for text in legend.texts]


def test_a_plot_has_words_units_one_kind_and_a_columns_width(result):
    figure = result.plot(labels={"mmse": "Ours, at $5"})
    [panel] = figure.axes
    assert panel.get_xlabel() == "SNR per link (dB)"
    assert " ".join(panel.get_ylabel().split()) == "Sum Gaussian SE, measured (bit/s/Hz)"
    assert legend_of(figure) == [r"Ours, at \$5", "japsic:mu=3"]
    assert (len(panel.lines), len(panel.collections)) == (2, 2)
    figure.savefig(picture := io.BytesIO(), format="png", dpi=100)
    assert Image.open(picture).width == 350
    assert "Gaussian symbols" in Image.open(picture).info["Description"]
    box = figure.get_tightbbox(figure.canvas.get_renderer())
    assert 0 <= box.x0 < box.x1 <= 3.5
    assert legend_of(result.plot(kinds=["measured", "ideal"]))[2:] == ["measured", "ideal"]


def test_points_without_errors_are_marked(result):
    figure = result.plot("ber", where={"receiver": "mmse"})
    [marked] = [line for line in figure.axes[0].lines if line.get_marker() == "v"]
    bits = result.find("mmse", snr_db=20).errors()["bits"]
    assert marked.get_xydata().tolist() == [[20, 1 / bits]]
    assert "no errors" in legend_of(figure)[-1]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"figure": "goodput"}, "no receiver of this sweep has goodput"),
        ({"figure": "se"}, "figure = 'se': must be one of sum_se"),
        ({"kinds": "uatf"}, "give sweep the argument kinds"),
        ({"where": {"snr_db": 1}}, "where = "),
        ({"width": "wide"}, "width = 'wide'"),
        ({"over": "mu"}, "over = 'mu'"),
    ],
)
def test_a_plot_that_cannot_be_drawn_says_why(result, options, message):
    with pytest.raises(ValueError, match=message):
        result.plot(**options)


def test_a_bound_that_no_drop_changes_says_that_its_interval_is_too_narrow():
    said = [
        any("same uatf bound" in note for note in swept(["lmr"], vary, drops=2).notes())
        for vary in (None, {"snr_db": [0]})
    ]
    assert said == [False, True]


@pytest.mark.parametrize(("rule", "is_noted"), [("fractional", True), ("max-min", False)])
def test_a_key_is_called_idle_only_if_no_point_uses_it(rule, is_noted):
    scenario = SCENARIO.replace(power_receiver="mf")
    notes = swept(["mf"], {"power_control": ["full", rule]}, 1, scenario).notes()
    assert any("power_receiver has no effect" in note for note in notes) == is_noted


def test_bit_errors_and_percentiles_have_paired_differences(result):
    for figure in ("ber", "user_se_p5"):
        row = result.differences(figure=figure)[0]
        own, base = (result.find(r, snr_db=row["snr_db"]) for r in (row["receiver"], "mmse"))
        own, base = (one.statistics("measured") | one.errors() for one in (own, base))
        assert row["difference"] == pytest.approx(own[figure] - base[figure])


def test_the_interval_of_two_percentiles_difference_holds_the_true_one_19_times_in_20():
    rng, hits, widths = np.random.default_rng(0), [], []
    for _ in range(400):
        common = rng.normal(size=(30, 1)) + rng.normal(size=(30, 40))
        own, base = (common + 0.3 * rng.normal(size=common.shape) for _ in range(2))
        low, high = mean_interval(quantile_by_drop(own + 1, 0.05) - quantile_by_drop(base, 0.05))
        hits.append(low < 1 < high)
        widths.append((high - low) / np.ptp(quantile_interval(base, 0.05)))
    assert 0.92 < np.mean(hits) < 0.995
    assert np.mean(widths) < 0.6


def test_the_kind_stays_when_the_user_names_the_axis(result):
    figure = result.plot(labels={"sum_se": "Rate"})
    assert (figure.axes[0].get_ylabel(), legend_of(figure)[-1]) == ("Rate", "(measured)")


def test_a_label_that_names_nothing_is_noted(result):
    labels = {"mmes": "A", "mmse": "B", "snr_db = 20": "C", "snr_db=21": "D", "ber": "E"}
    with pytest.warns(cellfree.LinkWarning) as said:
        result.plot(labels=labels)
    assert [str(one.message).split("'")[1] for one in said] == ["mmes", "snr_db=21"]
    assert any("'mmes'" in note for note in swept(labels={"mmes": "A"}, drops=1).notes())


def test_a_receivers_lines_share_its_colour():
    lines = swept(["mf", "mmse"], {"aps": [4, 9], "users": [2, 4]}, 2).plot().axes[0].lines
    looks = {(line.get_color(), line.get_linestyle()) for line in lines}
    assert [len(looks), *(len({*part}) for part in zip(*looks, strict=True))] == [4, 2, 2]


def test_a_point_with_no_neighbour_has_a_bar_for_its_interval():
    sweep = swept(vary={"snr_db": [-10, 40]}, scenario=SCENARIO.replace(modulation="qpsk"))
    [bar] = sweep.plot("ber").axes[0].collections[-1].get_segments()
    assert bar[:, 1].tolist() == pytest.approx(sweep.find("mmse", snr_db=-10).errors()["ber_ci95"])
