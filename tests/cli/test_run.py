# SPDX-License-Identifier: GPL-3.0-or-later
"""`cellfree run` as a live process: signals, terminals, memory and failures."""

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

from support import wait_until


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
