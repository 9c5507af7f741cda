# SPDX-License-Identifier: GPL-3.0-or-later
"""Results outlive streams that are closed, full or no longer read; and slow work is not silent."""

import json
import os
import sys
import threading
import time

import pytest
from gnuradio import cellfree
from gnuradio.cellfree import cli
from gnuradio.cellfree.model import progress

from support import CELLFREE

JOB = ["testbed", "--blocks=4", "--set=speed_m_s=1", "--json"]
CHATTY = """
from gnuradio import cellfree
cellfree.register_receiver("chatty", lambda g, z: print("weighing") or g.conj().T)
"""


def through_shell(redirection):
    return ["sh", "-c", f'exec "$@" {redirection}', "sh", *CELLFREE]


@pytest.mark.parametrize(
    ("job", "redirection"),
    [("run", ""), ("run", "2>/dev/full"), ("sweep --drops=1", ""), ("sweep --drops=1", "2>&-")],
)
def test_results_are_kept_without_standard_error(start, tmp_path, job, redirection):
    (tmp_path / "chatty.py").write_text(CHATTY)
    reader, writer = os.pipe()
    os.close(reader)
    options = [*job.split(), *JOB, "--plugin", tmp_path / "chatty.py", "--receiver=chatty"]
    process = start(*options, program=through_shell(redirection), stderr=writer)
    os.close(writer)
    [receiver] = json.loads(process.communicate(timeout=60)[0])["receivers"]
    assert (process.returncode, receiver["counts"]["blocks"]) == (0, 4)


@pytest.mark.parametrize("redirection", [">/dev/full", ">&-"])
def test_results_that_cannot_be_written_go_to_standard_error(start, redirection):
    process = start("run", *JOB, program=through_shell(redirection))
    *_, results, message = process.communicate(timeout=60)[1].splitlines()
    assert (process.returncode, json.loads(results)["blocks"]) == (1, 4)
    assert message.startswith("cellfree: failed: cannot write to standard output")


def test_a_slow_set_up_says_what_it_is_doing(monkeypatch):
    monkeypatch.setattr(progress, "QUIET_S", 0.01)
    monkeypatch.setattr(progress, "LEAST_WORK_S", 0)
    monkeypatch.setattr(progress, "LEAST_BUSY_SHARE", 0)
    said, drop = threading.Event(), cellfree.Scenario.drop
    monkeypatch.setattr(cli, "say", lambda text: "making the network, " in text and said.set())
    monkeypatch.setattr(cellfree.Scenario, "drop", lambda *args: said.wait(30) and drop(*args))
    assert cli.main(["run", *JOB]) == 0


@pytest.mark.parametrize(
    "make", ["Channel", "channel_emulator", "channel_estimator", "Receiver", "japsic_combiner"]
)
def test_other_threads_run_while_kernels_are_set_up(make):
    network = cellfree.load_scenario("paper", aps=300, antennas_per_ap=2).drop()
    go, ran, interval = threading.Event(), [], sys.getswitchinterval()
    thread = threading.Thread(target=lambda: go.wait(30) and ran.append(True))
    thread.start()
    sys.setswitchinterval(1000)  # Now the thread runs only if this one lets go of the GIL.
    try:
        go.set()
        deadline = time.monotonic() + 10  # A busy machine may be slow to wake the thread.
        while not ran and time.monotonic() < deadline:
            getattr(cellfree, make)(network)
        assert ran
    finally:
        sys.setswitchinterval(interval)
        thread.join()
