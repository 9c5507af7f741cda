# SPDX-License-Identifier: GPL-3.0-or-later
"""The example scripts."""

import os
import sys

import pytest

from support import ROOT
from support.processes import run

# GRC generates cellfree_*.py beside the flowgraphs.
SCRIPTS = [p for p in sorted(ROOT.glob("examples/*.py")) if not p.name.startswith("cellfree_")]
SCRIPTS.remove(ROOT / "examples" / "renew_uplink.py")  # It has a test file of its own.


@pytest.mark.parametrize("script", SCRIPTS, ids=lambda path: path.name)
def test_example_scripts_run(script, tmp_path):
    short = {"--drops": 1, "--blocks": 1, "--aps": 64}
    options = [f"{flag}={n}" for flag, n in short.items() if f'"{flag}"' in script.read_text()]
    # A script may run a dozen sweeps, each of which starts a worker per core.
    one_core = ["taskset", "--cpu-list", str(max(os.sched_getaffinity(0)))]
    assert "measured" in run(*one_core, sys.executable, script, *options, cwd=tmp_path)
