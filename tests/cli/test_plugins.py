# SPDX-License-Identifier: GPL-3.0-or-later
"""Receivers that `--plugin` loads."""

import pytest
from gnuradio import cellfree
from gnuradio.cellfree.link.report import COSTS

from support import PLUGIN, command, run_json


def test_a_plugin_works_in_runs_and_sweeps():
    options = [
        "--plugin",
        PLUGIN,
        "--receiver",
        "rzf",
        "--set",
        "aps=16",
        "--set",
        "users=4",
        "--blocks",
        5,
    ]
    swept, _ = run_json("sweep", *options, "--drops", 1, "--vary", "loading=1,1e6", "--workers", 1)
    seed = cellfree.experiment.sweep.Plan("paper", ["mf"], 1, 1, 0).drop_seed(0)
    streamed, _ = run_json("run", *options, "--seed", seed)
    assert swept["receivers"][0]["sum_se"] == streamed["receivers"][0]["sum_se"]
    for receiver in (swept["receivers"][0], streamed["receivers"][0]):
        assert [receiver[key] for key in ("aps_selected", *COSTS)] == [None] * 3
    assert swept["receivers"][1]["sum_se"] != streamed["receivers"][0]["sum_se"]


def test_a_plugin_is_an_ordinary_module_and_reaches_workers(tmp_path):
    (tmp_path / "beside.py").write_text("SCALE = 2")
    (tmp_path / "plugin.py").write_text(
        "from __future__ import annotations\n"
        "import dataclasses, beside\n"
        "from gnuradio import cellfree\n"
        "@dataclasses.dataclass\n"
        "class Filter:\n"
        "    scale: int = beside.SCALE\n"
        "cellfree.register_receiver('own', lambda g, z: Filter().scale * g.conj().T)\n"
    )
    options = ["--plugin", tmp_path / "plugin.py", "--receiver=own", "--receiver=mf", "--drops=2"]
    own, built_in = run_json("sweep", *options, "--workers=2")[0]["receivers"]
    assert own["sum_se"] == built_in["sum_se"]


@pytest.mark.parametrize("job", ["run", "sweep"])
def test_a_function_that_fails_later_ends_the_job_with_its_message(tmp_path, job):
    (tmp_path / "bad.py").write_text(
        "from gnuradio import cellfree\n"
        "calls = []\n"
        "def weights(g, z):\n"
        "    calls.append(1)\n"
        "    assert len(calls) < 9, 'worn out'\n"
        "    return g.conj().T\n"
        "cellfree.register_receiver('bad', weights)\n"
    )
    done = command(job, "--plugin", tmp_path / "bad.py", "--receiver", "bad", "--receiver", "mf")
    assert (done.returncode, done.stdout) == (1, "")
    assert "AssertionError: worn out (in weights, line 5)" in done.stderr.splitlines()[-1]
