# SPDX-License-Identifier: GPL-3.0-or-later
"""Any scenario and receiver is refused clearly, or gives the same results by every path.

CELLFREE_DRAWS=5000 tries more of them.
"""

import json
import os
import re
from collections import Counter

import numpy as np
import pytest
import yaml
from gnuradio import cellfree
from gnuradio.cellfree.cli import main
from gnuradio.cellfree.link.custom import OPTIONS
from gnuradio.cellfree.link.downlink import planning

from support import draws

pytestmark = pytest.mark.filterwarnings("ignore::gnuradio.cellfree.LinkWarning")
DRAWS = int(os.environ.get("CELLFREE_DRAWS", 120))
ONCE_FAILED = {
    1282: (
        {
            "aps": 1,
            "antennas_per_ap": 1,
            "users": 5,
            "tau_c": 24,
            "tau_p": 4,
            "side_m": 400,
            "blocks_per_slot": 2,
            "modulation": "gaussian",
            "bandwidth_hz": 100000.0,
            "block_duration_s": 0.0001,
            "waveform": "ofdm",
            "guard_samples": 40,
            "user_timing_offset_s": 1e-06,
            "coding": "ldpc",
            "mcs": 0,
            "mcs_table": "low_se",
            "retransmissions": 3,
            "feedback_slots": 1,
        },
        "mmse:ldpc_iterations=4",
    ),
    1524: (
        {
            "aps": 1,
            "antennas_per_ap": 2,
            "users": 1,
            "tau_c": 5,
            "tau_p": None,
            "side_m": 60,
            "blocks_per_slot": None,
            "modulation": "gaussian",
            "power_mw": 10000.0,
            "ap_sites": "aps.csv",
            "speed_m_s": 20,
        },
        "mmse-sic:refine=2",
    ),
}
FIGURES = [
    *["sum_se", "user_se", "user_sinr_db", "aps_selected", "multiplications", "fronthaul"],
    *["errors", "llr_rate", "goodput", "bler", "user_goodput", "user_mcs", "passes", "counts"],
]


def leaves(value, path=""):
    if isinstance(value, dict | list):
        items = value.items() if isinstance(value, dict) else enumerate(value)
        return {k: v for key, item in items for k, v in leaves(item, f"{path}/{key}").items()}
    return {path: value}


def assert_same(ours, theirs):
    """Both have the figures of `ours`, and these are finite."""
    ours, theirs = leaves(ours), leaves(theirs)
    assert all(value is None or np.isfinite(value) for value in ours.values())
    differing = {
        key: (value, other)
        for key, value in ours.items()
        if value != (other := theirs.get(key, "absent"))
        and not (isinstance(other, float) and value == pytest.approx(other, rel=1e-6))
    }
    assert not differing


def assert_names_a_cause(message, keys, spec):
    words = {*keys, *re.findall(r"[\w-]+", spec), *cellfree.Scenario.keys()}
    assert "\n" not in message.strip()
    assert words & {*re.findall(r"[\w-]+", message)}, message


def on_arrays(network, spec, seed, blocks):
    channel = cellfree.Channel(network, seed)

    def state(count, first):
        if "perfect" in spec:
            return channel.state(count, first)
        return None if network.estimate_error_db is None else channel.noisy_state(count, first)

    if network.coding:
        receiver = cellfree.CodedReceiver(network, spec)
        adapter, slot = (
            cellfree.LinkAdapter(network, feedback_slots=network.coding.feedback_slots),
            network.blocks_per_slot,
        )
        results, sent = [], []
        for first in range(0, blocks, slot):
            grant = adapter.grant()
            sent.append(cellfree.encode(network, grant, cellfree.random_payloads(grant, seed)))
            results.append(receiver.decode(channel.transmit(sent[-1]), grant, state(slot, first)))
            adapter.update(results[-1])
        if len(sent) > (warm_up := network.coding.warm_up_slots):
            del sent[:warm_up], results[:warm_up]
        bits = sum(result.delivered_bits for result in results)
        figures = {"user_goodput": (bits / (len(sent) * slot * network.tau_c)).tolist()}
    else:
        receiver, sent = cellfree.Receiver(network, spec), [network.data(blocks, seed)]
        results, figures = [receiver.process(channel.transmit(sent[0]), state(blocks, 0))], {}

    symbols, sinr, ideal = (
        np.concatenate([getattr(result, name) for result in results])
        for name in ("symbols", "sinr", "ideal")
    )
    measured = cellfree.measure(network, symbols, np.concatenate(sent))
    by_kind = {"measured": measured.sinr, "predicted": sinr, "ideal": ideal}
    figures["user_se"] = {
        kind: cellfree.spectral_efficiency(network, by_kind[kind]).tolist()
        for kind in receiver.kinds
        if by_kind[kind] is not None
    }
    return figures | {"counts": dict(channel.counts | receiver.counts)}


@pytest.fixture
def command(capfd):
    def run(*args):
        """A receiver's report, or the one line of a refusal."""
        status = main([*map(str, args), "--json"])
        out, err = capfd.readouterr()
        assert status in (0, 2), err
        return json.loads(out)["receivers"][0] if status == 0 else err.splitlines()[-1]

    return run


@pytest.fixture(scope="module")
def outcomes():
    seen = Counter()
    yield seen
    assert seen.total() < DRAWS or seen["replayed"] > DRAWS / 3, seen


@pytest.mark.parametrize("number", sorted({*range(DRAWS), *ONCE_FAILED}))
def test_every_path_agrees(number, command, outcomes, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    draws.register_plugins()
    keys, spec = draws.draw(number, tmp_path, ONCE_FAILED.get(number))
    (tmp_path / "drawn.yaml").write_text(yaml.safe_dump({"preset": "testbed"} | keys))
    blocks = 60 if number % 4 == 0 else 12  # 60 can outlast link adaptation's warm-up.
    try:
        swept = cellfree.sweep(
            "drawn.yaml", [spec], drops=1, blocks=blocks, seed=number, workers=1, progress=False
        )
    except ValueError as refusal:
        assert_names_a_cause(str(refusal), keys, spec)
        assert_names_a_cause(command("run", "drawn.yaml", "--receiver", spec), keys, spec)
        outcomes["refused"] += 1
        return
    seed, [report] = swept.plan.drop_seed(0), swept.find(spec).drops.values()
    expected = {key: report[key] for key in FIGURES}
    run = "run", "drawn.yaml", "--receiver", spec, "--seed", seed, "--blocks", blocks

    streamed = command(*run, "--record", "air", *["--record-per-ap"] * (number % 3 == 0))
    if is_unrecorded := isinstance(streamed, str):
        assert_names_a_cause(streamed, keys, spec)
        streamed = command(*run)
    assert_same(expected, streamed)
    if "channels" in keys or "speed_m_s" in keys or "activity" in keys:
        for key in ("sum_se", "user_se", "user_sinr_db"):  # A recording cannot give their bound.
            expected[key].pop("uatf", None)

    network = cellfree.load_scenario("drawn.yaml").drop(seed)
    assert_same(on_arrays(network, spec, seed, network.whole_frames(blocks)), expected)

    outcomes["unrecorded" if is_unrecorded else "replayed"] += 1
    if "perfect" in spec and not is_unrecorded:
        assert "needs the true channel" in command("replay", "air", "--receiver", spec)
    elif not is_unrecorded:
        threads = 1 if "max_stages" in report["settings"] else 1 + number % 2
        assert_same(expected, command("replay", "air", "--receiver", spec, "--threads", threads))


@pytest.mark.parametrize("number", range(DRAWS // 3))
def test_both_paths_agree_on_a_downlink(number, capfd, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(planning, "AMPLE_BLOCKS", planning.LEAST_BLOCKS)
    draws.register_plugins()
    keys, spec = draws.draw(number, tmp_path, downlink=True)
    (tmp_path / "drawn.yaml").write_text(yaml.safe_dump({"preset": "testbed"} | keys))
    blocks = 90 if number % 4 == 0 else 12
    run = ["run", "drawn.yaml", "--receiver", spec, "--blocks", str(blocks), "--json"]
    try:
        swept = cellfree.sweep(
            "drawn.yaml", [spec], drops=1, blocks=blocks, seed=number, workers=1, progress=False
        )
    except ValueError as refusal:
        assert_names_a_cause(str(refusal), keys, spec)
        assert main(run) == 2
        assert_names_a_cause(capfd.readouterr().err.splitlines()[-1], keys, spec)
        return
    threads = 1 if "max_stages" in swept.series()[0].spec.settings else 1 + number % 2
    assert main([*run, f"--seed={swept.plan.drop_seed(0)}", f"--threads={threads}"]) == 0
    streamed = json.loads(capfd.readouterr().out)["receivers"]
    assert streamed[-1]["direction"] == "downlink"
    for series, report in zip(swept.series(), streamed, strict=True):
        own = [*FIGURES, *["ap_power_mw", "peak_ap_power_mw"] * series.spec.is_precoder]
        assert_same({key: series.drops[0][key] for key in own}, report)


def test_the_draws_cover_every_key_and_option():
    tables = [draws.SIZES, draws.GENERAL, *(t for _, *both in draws.FEATURES for t in both)]
    tables += draws.DOWNLINK
    assert {key for table in tables for key in table} == {*cellfree.Scenario.keys()}
    tables = [draws.STAGE_OPTIONS, draws.DECODER_OPTIONS, *draws.RECEIVERS.values()]
    assert {key for table in tables for key in table} == {*OPTIONS}
