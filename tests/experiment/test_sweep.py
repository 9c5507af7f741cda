# SPDX-License-Identifier: GPL-3.0-or-later
"""What a sweep computes and writes."""

import json
import tracemalloc

import numpy as np
import pytest
from gnuradio import cellfree
from gnuradio.cellfree.experiment.sweep import Plan, statistics
from gnuradio.cellfree.experiment.sweep.drop import evaluate_drop
from gnuradio.cellfree.experiment.sweep.plan import Length
from scipy import stats

from support import run_json, transmit
from support.files import contents, read_csv
from support.processes import printed

SCENARIO = cellfree.load_scenario(aps=9, users=4, tau_c=30, tau_p=1, side_m=300)
RECEIVERS = ["mmse", "japsic:stages=2"]
OPTIONS = {"drops": 6, "blocks": 5, "seed": 2, "vary": {"users": [3, 5], "mu": np.array([2, 4])}}


@pytest.fixture(scope="module")
def swept(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sweep")
    return cellfree.sweep(SCENARIO, RECEIVERS, **OPTIONS, workers=2, out=folder), folder


@pytest.fixture
def copy(swept, tmp_path):
    for name in ("settings.json", "drops.jsonl", "summary.csv"):
        (tmp_path / name).write_bytes((swept[1] / name).read_bytes())
    return tmp_path


def test_every_drop_equals_the_arrays(swept):
    rows = [row for row in read_csv(swept[1] / "drops.csv") if row["kind"] == "measured"]
    assert len(rows) == 4 * 2 * 6
    for row in rows:
        seed = int(row["drop_seed"])
        network = SCENARIO.replace(users=int(row["users"])).drop(seed)
        data, frames = transmit(network, 5, seed)
        spec = row["receiver"].replace("stages=2", f"stages=2,mu={row['mu']}")
        symbols = cellfree.Receiver(network, spec).process(frames).symbols
        assert float(row["sum_se"]) == cellfree.measure(network, symbols, data).sum_se


def test_the_summary_follows_from_the_users(swept):
    result, folder = swept
    labels = {"users": "5", "mu": "2", "receiver": "japsic:stages=2", "kind": "predicted"}
    users, [summary] = (
        [row for row in read_csv(folder / name) if labels.items() <= row.items()]
        for name in ("users.csv", "summary.csv")
    )
    se = np.array([float(row["se"]) for row in users]).reshape(6, 5)
    interval = stats.t.interval(0.95, 5, se.sum(1).mean(), stats.sem(se.sum(1)))
    expected = {
        "sum_se": se.sum(1).mean(),
        "sum_se_ci95_low": interval[0],
        "sum_se_ci95_high": interval[1],
        "user_se_p5": np.percentile(se, 5),
        "user_se_median": np.median(se),
        "aps_selected": 2,
    }
    assert {name: float(summary[name]) for name in expected} == pytest.approx(expected)
    np.testing.assert_array_equal(
        result.find(RECEIVERS[1], users=5, mu=2).values("user_se", "predicted"), se
    )


def test_the_folder_has_settings_and_plots(swept):
    settings = json.loads((swept[1] / "settings.json").read_text())
    assert (settings["version"], settings["seed"], settings["format_version"]) == (
        cellfree.__version__,
        2,
        1,
    )
    assert settings["scenario"] == SCENARIO.to_dict()
    for name in ("sum_se_cdf", "user_se_cdf", "sum_se_curves", "user_se_curves"):
        assert (swept[1] / f"{name}.png").read_bytes().startswith(b"\x89PNG")
        assert (swept[1] / f"{name}.pdf").read_bytes().startswith(b"%PDF")


def test_one_worker_on_the_command_line_gives_the_same(swept, without_plots):
    args = [f"--set={item}" for item in ("aps=9", "users=4", "tau_c=30", "tau_p=1", "side_m=300")]
    args += [f"--receiver={spec}" for spec in RECEIVERS]
    args += ["--vary", "users=3,5", "--vary", "mu=2,4", "--drops", 6, "--blocks", 5, "--seed", 2]
    report, progress = run_json("sweep", *args, "--workers", 1)
    assert report["receivers"] == swept[0].summary()
    assert "12/12 [" in progress

    table = printed("sweep", *args, "--out", swept[1])
    assert f"{report['receivers'][0]['sum_se']['measured']:.1f}" in table
    assert all(
        word in table for word in ("measured", "predicted", "ideal", "5 % user", "median user")
    )


def test_a_torn_journal_resumes_and_more_drops_extend(swept, copy, without_plots):
    journal = copy / "drops.jsonl"
    journal.write_bytes(journal.read_bytes()[:-100])
    result = cellfree.sweep(SCENARIO, RECEIVERS, **OPTIONS | {"drops": 7}, workers=1, out=copy)
    assert (result.resumed_drops, len(journal.read_text().splitlines())) == (11, 14)
    old = [row for row in read_csv(copy / "drops.csv") if row["drop"] != "6"]
    assert old == read_csv(swept[1] / "drops.csv")


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"seed": 3}, "seed = 2 there, 3 here"),
        ({"blocks": 6}, "blocks"),
        ({"drops": 5}, "drops"),
        ({"vary": {}}, "vary"),
        ({"receivers": ["japsic"]}, "receivers"),
        ({"scenario": SCENARIO.replace(side_m=301)}, "side_m"),
    ],
)
def test_another_sweeps_folder_is_refused_and_left_alone(copy, change, named):
    before = contents(copy)
    with pytest.raises(ValueError, match=f"holds another sweep .{named}"):
        cellfree.sweep(
            **{"scenario": SCENARIO, "receivers": RECEIVERS, **OPTIONS, **change}, out=copy
        )
    assert contents(copy) == before


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("settings.json", b"[]", "not a sweep's"),
        ("settings.json", b'{"format": "cellfree-sweep", "format_version": 4}', "its format is"),
        ("settings.json", None, "already holds drops.jsonl"),
        ("drops.jsonl", b'{"case": 0, "drop": 0, "receivers": 1}\n', "damaged line 1"),
    ],
)
def test_foreign_and_damaged_files_are_refused(copy, name, content, message):
    (copy / name).unlink() if content is None else (copy / name).write_bytes(content)
    before = contents(copy)
    with pytest.raises(ValueError, match=message):
        cellfree.sweep(SCENARIO, RECEIVERS, **OPTIONS, out=copy)
    assert contents(copy) == before


def test_a_registered_function_reaches_workers_and_may_not_change(tmp_path):
    def matched(g, z, note=""):
        return g.conj().T

    options = {
        "drops": 2,
        "blocks": 2,
        "workers": 2,
        "out": tmp_path,
        "vary": {"note": ["=$1$", "b"]},
    }
    cellfree.register_receiver("own", matched)
    result = cellfree.sweep(SCENARIO, ["own", "mf"], **options)
    assert result.summary()[0]["sum_se"] == result.summary()[1]["sum_se"]
    assert read_csv(tmp_path / "summary.csv")[0]["note"] == "'=$1$"

    cellfree.register_receiver("own", lambda g, z, note="": np.linalg.pinv(g))
    with pytest.raises(ValueError, match=r"function of receiver .* has changed"):
        cellfree.sweep(SCENARIO, ["own", "mf"], **options)


def test_a_change_that_shows_at_one_point_only_is_noticed(tmp_path, without_plots):
    options = {"drops": 1, "blocks": 1, "workers": 1, "out": tmp_path, "vary": {"users": [2, 5]}}
    cellfree.register_receiver("own", lambda g, z: g.conj().T)
    cellfree.sweep(SCENARIO, ["own"], **options)
    cellfree.register_receiver(
        "own", lambda g, z: np.linalg.pinv(g) if g.shape[1] > 2 else g.conj().T
    )
    with pytest.raises(ValueError, match="has changed"):
        cellfree.sweep(SCENARIO, ["own"], **options)


def test_a_varied_key_leaves_the_receivers_label():
    plan = Plan("paper", ["japsic:mu=5,stages=2"], 1, 1, 0, {"mu": [7]})
    assert (plan.receivers, plan.points[0].specs) == (["japsic:stages=2"], ["japsic:stages=2,mu=7"])
    with pytest.raises(ValueError, match="all different"):
        Plan("paper", ["mmse", "mmse:refine=8"], 1, 1, 0, {"refine": [0, 4]})


def test_memory_does_not_grow_with_blocks_per_drop():
    [case] = Plan("paper", ["mf"], 1, 1, 0).cases
    peaks = []
    for blocks in (50, 2000):
        tracemalloc.start()
        evaluate_drop(case, 0, Length(blocks))
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.1 * peaks[0]


@pytest.mark.parametrize("level", [0.05, 0.5])
def test_quantile_intervals_cover_when_users_of_a_drop_correlate(level):
    rng = np.random.default_rng(0)
    truth = np.sqrt(2) * stats.norm.ppf(level)
    samples = rng.normal(size=(400, 100, 20)) + rng.normal(size=(400, 100, 1))
    low, high = np.transpose([statistics.quantile_interval(values, level) for values in samples])
    assert np.mean((low <= truth) & (truth <= high)) == pytest.approx(0.95, abs=0.035)
