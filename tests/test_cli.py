# SPDX-License-Identifier: GPL-3.0-or-later
"""The command line, as real processes."""

import json
import os
import pty
import re
import signal
import subprocess
import sys
from pathlib import Path

import psutil
import pytest
from gnuradio import cellfree

from support import command, run_json, transmit, wait_until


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


@pytest.mark.parametrize(
    ("args", "named"),
    [
        ("run --set user=3", "'user'"),
        ("run --set users", "KEY=VALUE"),
        ("run --set users=1e9", "users = 1000000000"),
        ("run --set side_m=a\nb", "side_m"),
        ("run --set aps=16384 --set users=8192 --set tau_c=100000", "GB of memory"),
        ("run --receiver japsic:mu=101", "mu = 101"),
        ("run --receiver j\udcffpsic", "receiver"),
        ("run --blocks -1", "--blocks = -1"),
        ("run --seed x", "--seed = 'x'"),
        ("run missing.yaml", "missing.yaml"),
        ("run --block 3 paper", "--block"),
        ("bench --seconds 0", "--seconds"),
        ("bench --numpy /no/python", "--numpy"),
        ("bench --target MMX", "'MMX'"),
        ("run --set users=800", "users = 800 gives tau_p = 200"),
        ("run --plugin missing.py", "missing.py"),
        ("sweep --vary user=1,2", "'user'"),
        ("sweep --vary users=1,1", "all different"),
        ("sweep --vary users=1,,2", "users = ''"),
        ("sweep --vary mu=10,200", "mu = 200"),
        ("sweep --vary mu=10 --receiver mf", "'mu'"),
        ("run --receiver japsic:decisions=soft", "modulation = 'gaussian'"),
        ("run --receiver mmse:refine=-1", "refine = -1"),
        ("run --set modulation=[qpsk,qam16]", "modulation has 2 values"),
        ("sweep --errors 100", "modulation = 'gaussian'"),
        ("sweep --drops 0", "drops = 0"),
        ("sweep --blocks 0", "blocks = 0"),
        ("sweep --workers 0", "workers = 0"),
        ("sweep --scheduler nowhere", "'nowhere'"),
        ("walk", "'walk'"),
    ],
    ids=ascii,
)
def test_a_mistake_is_status_2_and_one_line(args, named):
    done = command(*args.split(" "))
    assert (done.returncode, done.stdout) == (2, "")
    [line] = done.stderr.splitlines()
    assert named in line


@pytest.mark.parametrize(
    ("blocks", "stop", "status"),
    [("0", signal.SIGINT, 0), ("100000000", signal.SIGINT, 130), ("0", signal.SIGTERM, 0)],
)
def test_ctrl_c_prints_the_results_so_far(start, blocks, stop, status):
    process = start("run", "--blocks", blocks, "--json")
    assert "measured sum SE" in process.stderr.readline()
    process.send_signal(stop)
    output, errors = process.communicate(timeout=30)
    report = json.loads(output)
    assert (process.returncode, report["interrupted"]) == (status, True)
    assert {r["counts"]["blocks"] for r in report["receivers"]} == {report["blocks"]}
    assert report["receivers"][1]["sum_se"]["measured"] > 100
    assert "Traceback" not in errors


def test_ctrl_c_does_not_wait_for_a_very_slow_block(start):
    slow = "mmse:refine=1000"  # Minutes per block
    process = start(
        "run",
        "large",
        "--set",
        "pilot_rule=cells",
        "--set",
        "tau_p=100",
        "--set",
        "tau_c=1000",
        "--receiver",
        slow,
        "--json",
    )
    assert "note" in process.stderr.readline()
    running = psutil.Process(process.pid)
    busy_from = running.cpu_times().user
    wait_until(lambda: running.cpu_times().user > busy_from + 1)
    process.send_signal(signal.SIGINT)
    output, _ = process.communicate(timeout=30)
    assert (process.returncode, json.loads(output)["blocks"]) == (130, 0)


def test_a_terminal_gets_live_meters(start):
    ours, theirs = pty.openpty()
    process = start("run", "--blocks", "0", stderr=theirs, env=os.environ | {"TERM": "xterm"})
    os.close(theirs)
    with open(ours, "rb", buffering=0) as terminal:
        screen = b""
        while screen.count(b"SINR now") < 3:
            screen += terminal.read(4096)
        process.send_signal(signal.SIGINT)
        assert "stopped by request" in process.communicate(timeout=30)[0]
    assert re.search(rb"\x1b\[\d+F", screen)
    assert b"predicted mean" in screen


def test_memory_stays_flat_and_under_300_mb(start):
    process = start("run", "--blocks", "0")
    peaks_mb = []
    for _ in range(4):
        process.stderr.readline()
        status = Path(f"/proc/{process.pid}/status").read_text()
        peaks_mb.append(int(re.search(r"VmHWM:\s+(\d+)", status)[1]) / 1e3)
    assert peaks_mb[-1] < min(300, peaks_mb[1] + 10)


def test_a_failure_inside_a_block_is_status_1_with_its_message():
    # A source whose streams fit the link's, but which announces a network that does not.
    script = """
import sys
from gnuradio import cellfree
from gnuradio.cellfree import cellfree_python as native, cli

def mismatched_source(network, **options):
    other = cellfree.load_scenario(aps=64).drop()
    source = cellfree.user_source(other, **options)
    source.set_network(other)
    return source

native.user_source = mismatched_source
sys.exit(cli.main(["run", "--blocks", "0"]))
"""
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, timeout=60
    )
    assert (done.returncode, done.stdout) == (1, "")
    assert re.fullmatch(r"cellfree: failed: channel_emulator: sizes cannot change.*\n", done.stderr)


def test_bench_times_every_stage_on_the_chosen_target():
    portable = cellfree.vector_targets()[-1]
    report, _ = run_json("bench", "--set", "aps=9", "--seconds", 0.01, "--target", portable)
    stages = [row["stage"] for row in report["stages"]]
    assert stages == ["source", "emulator", "mf", "mmse", "japsic", "meter"]
    for row in report["stages"]:
        assert 0 < row["median_us"] <= row["p99_us"]
        assert row["floors"] == pytest.approx(row["best_us"] / report["floor_us"])
        assert row["cores_for_20_mhz"] == pytest.approx(row["median_us"] / 10)
        assert (row["numpy_us"] is None) == (row["stage"] in ("source", "mf", "meter"))
    assert report["transport"]["share"] > 0
    assert report["refine_round_us"] is not None
    assert report["flowgraph"]["peak_memory_mb"] > 10
    assert report["vector_target"] == portable
