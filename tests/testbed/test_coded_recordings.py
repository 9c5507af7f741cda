# SPDX-License-Identifier: GPL-3.0-or-later
"""Recordings of a coded link, and their grants."""

import json
import os

import pytest
import sigmf
from gnuradio import cellfree

from support import Graph
from support.coded_scenario import KEYS, SCENARIO, SLOT, printed, report_of, run_link


def recorded(folder, slots, change=None, **keys):
    """The path and the live figures. `change` edits the captures, of which each slot has one."""
    path = folder / "run"
    [live] = run_link(["mmse"], f"--blocks={slots * SLOT}", "--record", path, **keys)["receivers"]
    if change:
        metadata = json.loads(path.with_suffix(".sigmf-meta").read_text())
        change(metadata["captures"])
        path.with_suffix(".sigmf-meta").write_text(json.dumps(metadata))
    return path, live


@pytest.mark.parametrize(
    ("keys", "options"),
    [
        ({"retransmissions": 2, "speed_m_s": 1, "update_blocks": 8}, []),
        ({"waveform": "ofdm"}, ["--record-per-ap"]),
    ],
)
def test_a_replay_gives_the_live_figures_and_other_receivers_decode_it(tmp_path, keys, options):
    path = tmp_path / "run"
    live = run_link(["mmse", "mf"], f"--blocks={30 * SLOT}", "--record", path, *options, **keys)
    assert "the recording holds the transmissions of mmse only" in live["notes"]
    same, turbo, worse = report_of("replay", ["mmse", "mmse:turbo=8", "mf"], path)["receivers"]
    assert same == live["receivers"][0]
    assert same["user_mcs"] == worse["user_mcs"] != live["receivers"][1]["user_mcs"]
    assert min(turbo["goodput"], same["goodput"]) > worse["goodput"]
    for file in tmp_path.glob("*.sigmf-meta"):
        sigmf.fromfile(file).validate()


@pytest.mark.parametrize(
    ("damage", "named"),
    [
        (None, "no usable cellfree:grant for 1 of its 8 slots"),
        ("text", "must have the keys"),
        ({"mcs": [99] * 4}, "mcs[0] = 99"),
        ({"rv": [0, 0]}, "rv"),
        ({"payload_bits": [8] * 4}, "payload_bits[0] = 8"),
        ({"first_slot": [-1] * 4}, "first_slot"),
        ({"last": [{}] * 4}, "last"),
        ({"slot": 4}, "slot 4 does not begin with block 20"),
        ({"process": None}, "process"),
    ],
)
def test_a_missing_or_damaged_grant_costs_its_slot_only(tmp_path, damage, named):
    def change(captures):
        grant = captures[5].pop("cellfree:grant")
        if damage:
            captures[5]["cellfree:grant"] = grant | damage if isinstance(damage, dict) else damage

    path, live = recorded(tmp_path, 8, change)
    report = report_of("replay", ["mmse"], path)
    [again] = report["receivers"]
    assert named in report["notes"][0]
    assert (again["slots"], again["transport_blocks"]) == (8, live["transport_blocks"])
    assert 0 < again["block_errors"] - live["block_errors"] <= KEYS["users"]


def test_without_any_grant_only_a_fixed_mcs_replays(tmp_path):
    def remove(captures):
        for capture in captures:
            del capture["cellfree:grant"]

    path, live = recorded(tmp_path / "fixed", 3, remove, mcs=10)
    assert report_of("replay", ["mmse"], path)["receivers"] == [live]
    with pytest.raises(ValueError, match="no usable cellfree:grant for 3 of its 3 slots"):
        printed("replay", recorded(tmp_path / "adaptive", 3, remove)[0])


@pytest.mark.parametrize("slots", [0, 2])
def test_a_recording_that_was_cut_off_replays_its_whole_slots(tmp_path, slots):
    path, _ = recorded(tmp_path, 4)
    metadata = json.loads(path.with_suffix(".sigmf-meta").read_text())
    del metadata["global"]["cellfree:blocks"]
    path.with_suffix(".sigmf-meta").write_text(json.dumps(metadata))
    block_bytes = 8 * KEYS["aps"] * KEYS["tau_c"]
    os.truncate(path.with_suffix(".sigmf-data"), (slots * SLOT + 3) * block_bytes)
    if slots:
        report = report_of("replay", ["mmse"], path)
        assert (report["receivers"][0]["slots"], report["interrupted"]) == (slots, False)
    else:
        with pytest.raises(ValueError, match="no whole slot of 4 blocks"):
            printed("replay", path)


def test_a_sink_whose_network_has_no_coding_refuses_grants(tmp_path):
    coded, plain = SCENARIO.replace(mcs=5).drop(), SCENARIO.replace(coding="none").drop()
    graph, sink = Graph(), cellfree.sigmf_sink(plain, tmp_path / "run")
    graph.connect(cellfree.coded_source(coded, 0, SLOT), cellfree.channel_emulator(coded), sink)
    graph.complete()
    with pytest.raises(RuntimeError, match=r"carry grants.*with_coding"):
        sink.raise_error()
