# SPDX-License-Identifier: GPL-3.0-or-later
"""Sweeps over a file of channels."""

import json
import tracemalloc

import numpy as np
import pytest
from gnuradio import cellfree
from gnuradio.cellfree.experiment.sweep import Plan, run_sweep
from gnuradio.cellfree.experiment.sweep.cluster import Cluster
from gnuradio.cellfree.experiment.sweep.stretches import Stretches
from gnuradio.cellfree.experiment.sweep.tasks import packed

from support import transmit
from support.files import contents

pytestmark = pytest.mark.usefixtures("without_plots")


def route(folder, blocks, **keys):
    """Its first quarter lies in a shadow."""
    channels = 10 * np.random.default_rng(0).standard_normal((blocks, 4, 4)).view(complex)
    channels[: blocks // 4] *= 0.01
    np.save(folder / "route.npy", channels)
    sizes = {"tau_c": 48, "tau_p": 2, "pilot_rule": "greedy", "power_mw": 1}
    return cellfree.load_scenario(channels=str(folder / "route.npy"), **sizes | keys)


def swept(scenario, drops, blocks, out=None, **options):
    plan = Plan(scenario, ["mmse"], drops, blocks, 0, **options)
    return run_sweep(plan, Cluster(1, None), out, None)


@pytest.mark.parametrize(("in_file", "length"), [(400, 20), (97, 10), (15, 20), (36, 1), (1, 3)])
def test_stretches_tile_the_file_evenly(in_file, length):
    stretches = Stretches(in_file, length, length)
    per_lap = -(-in_file // length)
    for laps in (1, 3):
        cuts = [stretches.cut(np.arange(in_file), drop) for drop in range(laps * per_lap)]
        plays = np.bincount(np.concatenate([np.resize(cut, length) for cut in cuts]))
        assert (len(plays), plays.min() >= laps, np.ptp(plays) <= 1) == (in_file, True, True)


@pytest.mark.parametrize(
    ("keys", "in_file", "blocks"),
    [
        ({}, 40, 5),
        ({"waveform": "ofdm", "blocks_per_slot": 3}, 16, 5),
        ({"coding": "ldpc", "mcs": 5, "blocks_per_slot": 3}, 48, 5),
        ({"coding": "ldpc", "blocks_per_slot": 2}, 32, 54),
    ],
    ids=["symbols", "ofdm", "coded", "after the warm-up"],
)
def test_eight_drops_give_the_figure_of_the_whole_file(tmp_path, keys, in_file, blocks):
    result = swept(route(tmp_path, in_file, **keys), 8, blocks)
    network = route(tmp_path, in_file).drop()
    data, frames = transmit(network, in_file)
    symbols = cellfree.Receiver(network, "mmse").process(frames).symbols
    whole = cellfree.measure(network, symbols, data).sum_se
    assert result.find("mmse").values("sum_se", "measured").mean() == pytest.approx(whole, rel=0.1)
    assert not any("cover" in note for note in result.notes())


@pytest.mark.parametrize("options", [{"blocks": 5}, {"blocks": 10**9, "seconds": 1e-9}])
def test_a_few_drops_are_spread_over_the_file_and_say_so(tmp_path, options):
    scenario = route(tmp_path, 20_000, tau_c=2000)
    result = swept(scenario, 8, **options)
    in_shadow = result.find("mmse").values("sum_se", "measured") < 2
    assert in_shadow.sum() in (2, 3)
    assert any("of the channel file's 20,000 blocks" in note for note in result.notes())


def test_neither_points_nor_tasks_copy_the_file(tmp_path):
    scenario = route(tmp_path, 30_000)
    size = scenario.own_data.channels.nbytes
    tracemalloc.start()
    plan = swept(scenario, 1, 2, vary={"power_mw": range(1, 11)}).plan
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < size
    assert len(packed(print, plan.job(3, 0), [])) < size / 100


def test_points_with_the_same_varied_file_share_it(tmp_path):
    scenario = route(tmp_path, 8)
    np.save(tmp_path / "other.npy", scenario.own_data.channels[:7])
    vary = {"power_mw": [1, 2, 3], "channels": [tmp_path / "route.npy", tmp_path / "other.npy"]}
    cases = [case.scenario for case in Plan(scenario, ["mf"], 1, 1, 0, vary).cases]
    assert [(one.power_mw, len(one.own_data.channels)) for one in cases[-2:]] == [(3, 8), (3, 7)]
    assert len({one.own_data.file_channels.ctypes.data for one in cases}) == 2


def as_first_released(folder):
    settings = json.loads((folder / "settings.json").read_text())
    (folder / "settings.json").write_text(json.dumps(settings | {"format_version": 1}))
    journal = folder / "drops.jsonl"
    journal.write_text(journal.read_text().replace('"llr_rate"', '"unknown"'))


def test_drops_that_all_played_the_start_are_not_mixed_with_new_ones(tmp_path):
    scenario, out = route(tmp_path, 40), tmp_path / "out"
    swept(scenario, 2, 5, out)
    assert swept(scenario, 3, 5, out).summary() == swept(scenario, 3, 5).summary()
    as_first_released(out)
    before = contents(out)
    with pytest.raises(ValueError, match="all played the start of the channel file"):
        swept(scenario, 4, 5, out)
    assert contents(out) == before


def test_earlier_drops_are_extended_only_if_their_file_is_read_as_it_was(tmp_path):
    scenario, out = route(tmp_path, 5), tmp_path / "out"
    swept(scenario, 2, 5, out)
    as_first_released(out)
    assert swept(scenario, 3, 5, out).resumed_drops == 2
    first = json.loads((out / "drops.jsonl").read_text().splitlines()[0])
    first["receivers"]["mmse"]["user_se"]["measured"][0] += 0.5
    (out / "drops.jsonl").write_text(json.dumps(first) + "\n")
    with pytest.raises(ValueError, match="read in another way"):
        swept(scenario, 4, 5, out)
