# SPDX-License-Identifier: GPL-3.0-or-later
"""Sweeps on real Dask processes on loopback, with some of them killed."""

import contextlib
import json
import os
import signal
import socket
import subprocess
import sys

import psutil
import pytest

from support import command, run_json, wait_until
from support.processes import printed

SWEEP = ["sweep", "--receiver", "mmse", "--drops", 120, "--blocks", 25]
DASK = [sys.executable, "-m", "dask"]
QUIET = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
WITHOUT_CELLFREE = {key: value for key, value in os.environ.items() if key != "PYTHONPATH"}
LOOPBACK_ONLY = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@pytest.fixture(scope="module")
def expected():
    return run_json(*SWEEP, "--workers", 1)[0]["receivers"]


def saved_drops(folder):
    journal = folder / "drops.jsonl"
    return journal.read_bytes().count(b"\n") if journal.exists() else 0


def under_way(start, folder, *options):
    process = start(*SWEEP, "--json", "--out", folder, *options)
    wait_until(lambda: saved_drops(folder) >= 8)
    return process


def has_ended(worker):
    try:
        return worker.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def results(process):
    output, errors = process.communicate(timeout=90)
    assert process.returncode == 0, errors
    return json.loads(output)["receivers"]


def start_scheduler(start, folder):
    """It has no gr-cellfree."""
    file = folder / "scheduler.json"
    options = [*LOOPBACK_ONLY, "--port", 0, "--scheduler-file", file]
    process = start("scheduler", *options, program=DASK, env=WITHOUT_CELLFREE, **QUIET)
    wait_until(lambda: file.exists() and file.read_text().rstrip().endswith("}"))
    return process, json.loads(file.read_text())["address"]


def start_worker(start, address, folder, env=None):
    options = [*LOOPBACK_ONLY, "--nthreads", 1, "--no-nanny", "--local-directory", folder]
    return start("worker", address, *options, program=DASK, env=env, **QUIET)


@pytest.mark.parametrize("stop", [signal.SIGKILL, signal.SIGINT])
def test_a_stopped_sweep_resumes_and_leaves_no_workers(start, tmp_path, expected, stop):
    process = under_way(start, tmp_path, "--workers", 2)
    first, second = workers = psutil.Process(process.pid).children()
    for worker in workers:
        worker.suspend()  # So that the sweep cannot finish meanwhile
    try:
        assert "in use" in command(*SWEEP, "--out", tmp_path).stderr
        process.send_signal(stop)
    finally:
        for worker in workers:
            with contextlib.suppress(psutil.NoSuchProcess):
                worker.resume()
    output, errors = process.communicate(timeout=30)
    if stop == signal.SIGINT:
        assert (process.returncode, json.loads(output)["interrupted"]) == (130, True)
        assert "Traceback" not in errors
    wait_until(lambda: has_ended(first) and has_ended(second), timeout=60)

    saved = saved_drops(tmp_path)
    report, _ = run_json(*SWEEP, "--out", tmp_path, "--workers", 1)
    assert report["resumed_drops"] == saved < 120
    assert report["receivers"] == expected
    assert saved_drops(tmp_path) == 120


def test_a_killed_local_worker_is_replaced(start, tmp_path, expected):
    process = under_way(start, tmp_path, "--workers", 2)
    workers = (sweep := psutil.Process(process.pid)).children()
    listening = [c for p in (sweep, *workers) for c in p.net_connections() if c.status == "LISTEN"]
    assert {connection.laddr.ip for connection in listening} == {"127.0.0.1"}
    for worker in workers:
        worker.kill()
    assert saved_drops(tmp_path) < 120
    assert results(process) == expected


def test_an_existing_cluster_that_loses_a_worker(start, tmp_path, expected):
    scheduler, address = start_scheduler(start, tmp_path)
    first = start_worker(start, address, tmp_path)
    process = under_way(start, tmp_path / "out", "--scheduler", address)
    first.kill()
    assert saved_drops(tmp_path / "out") < 120
    second = start_worker(start, address, tmp_path)
    assert results(process) == expected
    assert scheduler.poll() is second.poll() is None


def test_a_worker_without_cellfree_or_a_lost_scheduler_fails_the_sweep(start, tmp_path):
    scheduler, address = start_scheduler(start, tmp_path)
    bare = start_worker(start, address, tmp_path, WITHOUT_CELLFREE)
    with pytest.raises(RuntimeError, match=r"No module named .* needs this gr-cellfree"):
        printed(*SWEEP, "--scheduler", address)
    bare.kill()

    start_worker(start, address, tmp_path)
    process = under_way(start, tmp_path / "out", "--scheduler", address)
    scheduler.kill()
    _, errors = process.communicate(timeout=60)
    assert process.returncode == 1
    assert errors.splitlines()[-1].startswith("cellfree: failed:")
    assert "Traceback" not in errors


def test_an_address_without_a_scheduler_is_refused():
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        done = command(*SWEEP, "--scheduler", f"tcp://127.0.0.1:{reserved.getsockname()[1]}")
    [line] = done.stderr.splitlines()
    assert (done.returncode, "no Dask scheduler answers" in line) == (2, True)
