# SPDX-License-Identifier: GPL-3.0-or-later
"""`cellfree run` on a coded link."""

import json
import os
import pty
import re
import signal

import pytest
from gnuradio.cellfree.link.report import DELIVERY_KEYS

from support import run_json
from support.coded_scenario import KEYS, SETTINGS, SLOT, drop_of, printed, run_link, settings


@pytest.mark.parametrize(
    ("keys", "receivers"),
    [
        ({}, ["mf", "japsic:turbo=4"]),
        ({"mcs": 12}, ["mmse:refine=2", "mmse-sic"]),
        ({"mcs": 22, "retransmissions": 2}, ["mf", "mmse:turbo=3"]),
        ({"estimate_error_db": -300, "feedback_slots": 1}, ["mmse:turbo=2"]),
        ({"antennas_per_ap": 2}, ["lpmmse", "japsic:estimator=learned,turbo=2"]),
        ({"speed_m_s": 20, "update_blocks": 6, "ap_outage": 0.1}, ["japsic:turbo=2"]),
        (
            {"waveform": "ofdm", "user_frequency_offset_hz": 20, "feedback_slots": 1},
            ["mmse", "mmse:tracking=on"],
        ),
    ],
)
def test_a_run_gives_the_figures_of_a_sweeps_drop(keys, receivers):
    report = run_link(receivers, **keys)
    adapts = "mcs" not in keys
    assert report["blocks"] == (50 if adapts else 25) * SLOT
    for live, swept in zip(report["receivers"], drop_of(receivers, **keys).values(), strict=True):
        assert live["goodput"] > 0
        assert (live["slots"], live["warm_up_slots"]) == (25, 25 * adapts)
        for key in [*DELIVERY_KEYS, "sum_se", "user_sinr_db", "aps_selected"]:
            assert live[key] == swept[key], key


def test_a_seed_repeats_to_the_last_digit_on_any_number_of_threads():
    receivers = ["mmse", "japsic:turbo=4"]
    one, two = (run_link(receivers, f"--threads={n}", retransmissions=1) for n in (1, 2))
    assert one["receivers"] == two["receivers"]


@pytest.mark.parametrize(
    ("keys", "cause"),
    [({}, "link adaptation"), ({"mcs": 9, "retransmissions": 1}, "HARQ"), ({"mcs": 9}, None)],
)
def test_it_says_when_receivers_get_their_own_transmissions(keys, cause):
    report = run_link(["mf", "mmse"], "--blocks=9", **keys)
    assert (report["blocks"], report["own_transmissions"]) == (3 * SLOT, bool(cause))
    assert any(f"{cause} gives each" in note for note in report["notes"]) == bool(cause)
    assert any("too short" in note for note in report["notes"]) == ("mcs" not in keys)
    table = printed("run", *settings(**keys), "--blocks=9")
    assert ("its own transmissions" in table) == bool(cause)


def test_the_table_has_goodput_bler_passes_and_each_users_mcs():
    [figures] = run_link(["mmse:turbo=3"], mcs=[3, 9, 14, 25])["receivers"]
    table = printed("run", *settings(mcs=[3, 9, 14, 25]), "--receiver=mmse:turbo=3", "--seed=7")
    cells = [
        f"{figures['goodput']:.1f}",
        f"{figures['bler']:.3g}",
        ".*",
        f"{figures['passes']:.1f}",
    ]
    assert re.search(r"(?m)^mmse:turbo=3 +" + " +".join(cells) + "$", table)
    assert re.search(r"MCS of user +0  1  2  3\nmmse:turbo=3 +3  9 14 25\n", table)


def test_ctrl_c_ends_every_source_and_the_terminal_has_shown_goodput_and_mcs(start):
    ours, theirs = pty.openpty()
    receivers = ["--receiver=mf", "--receiver=japsic:turbo=20", "--blocks=0", "--json"]
    terminal = {"stderr": theirs, "env": os.environ | {"TERM": "xterm"}}
    process = start("run", *SETTINGS, *receivers, **terminal)
    os.close(theirs)
    with open(ours, "rb", buffering=0) as screen:
        shown = b""
        while shown.count(b"MCS now") < 5:
            shown += screen.read(4096)
        process.send_signal(signal.SIGINT)
        report = json.loads(process.communicate(timeout=30)[0])
    assert process.returncode == 0
    assert re.search(rb"mean goodput +BLER +MCS +passes", shown)
    fast, slow = (receiver["counts"]["blocks"] for receiver in report["receivers"])
    assert abs(fast - slow) <= 100 * SLOT, "the faster receiver ran away"


@pytest.mark.parametrize(
    ("args", "named"),
    [
        (["run", "--receiver=japsic:turbo=20"], "turbo.*coding"),
        (["run", *SETTINGS, "--receiver=f-ic"], "'f-ic' is only a bound"),
        (["run", *SETTINGS, "--set=mcs=29"], "mcs.* 29"),
        (["cpu", *SETTINGS], "no grants or feedback.*fixed mcs"),
        (["ap", *settings(mcs=5, retransmissions=1)], "no grants or feedback"),
    ],
)
def test_what_cannot_work_is_refused_by_name(args, named):
    with pytest.raises(ValueError, match=named):
        printed(*args)


def test_a_fixed_mcs_crosses_a_quantised_fronthaul(start, tmp_path):
    link, address = [*settings(mcs=8), "--seed=7"], f"ipc://{tmp_path}/cpu"
    cpu = start("cpu", *link, "--receiver=mmse:turbo=2", "--bind", address, "--json")
    run_json("ap", *link, "--bits=12", f"--blocks={5 * SLOT - 1}", "--connect", address)
    [remote] = json.loads(cpu.communicate(timeout=30)[0])["receivers"]
    [local] = run_link(["mmse:turbo=2"], f"--blocks={5 * SLOT}", mcs=8)["receivers"]
    assert remote["transport_blocks"] == 5 * KEYS["users"]
    assert remote["goodput"] == local["goodput"] > 0
    assert remote["sum_se"]["measured"] is None
