# SPDX-License-Identifier: GPL-3.0-or-later
"""Receivers written in Python."""

import numpy as np
import pytest
from gnuradio import cellfree

from support import PLUGIN, Graph, assert_close, collected, command, run_json, transmit


def own_mmse(g, z, scale=1):
    return scale * g.conj().T @ np.linalg.inv(g @ g.conj().T + z)


def test_a_function_equals_the_built_in_receiver_in_arrays_and_blocks(small):
    cellfree.register_receiver("own", own_mmse)
    _, frames = transmit(small, 30)
    expected = cellfree.Receiver(small, "mmse").process(frames)
    result = cellfree.Receiver(small, "own:scale=-3", threads=2).process(frames)
    assert_close(result.symbols, expected.symbols, 1e-5)
    np.testing.assert_allclose(result.sinr, expected.sinr, rtol=1e-5)
    for block in (cellfree.combiner(small, "own"), cellfree.python_combiner(small, own_mmse)):
        graph = Graph().link(small, 30, combiner=block)
        sink = graph.tap(block)
        graph.complete()
        assert_close(collected(sink, 20, 5), expected.symbols, 1e-5)


def test_mistakes_in_the_function_are_named(small):
    _, frames = transmit(small, 2)
    cellfree.register_receiver("own", lambda g, z: g)
    with pytest.raises(ValueError, match=r"shape \[13, 5\]: must be \[user = 5, antenna = 13\]"):
        cellfree.Receiver(small, "own").process(frames)
    with pytest.raises(ValueError, match="own has no setting 'mu'; it takes refine"):
        cellfree.Receiver(small, "own:mu=3")

    cellfree.register_receiver("own", lambda g, z: g.T * np.nan)
    with pytest.warns(cellfree.LinkWarning, match="unusable"):
        assert not cellfree.Receiver(small, "own").process(frames).symbols.any()

    graph = Graph().link(small, 0, combiner=cellfree.python_combiner(small, lambda g, z: 1 / 0))
    with pytest.raises(RuntimeError, match=r"ZeroDivisionError.*in <lambda>, line \d+"):
        graph.complete().combiner.raise_error()


@pytest.mark.parametrize(
    ("name", "weights"), [("mmse", own_mmse), ("=a", own_mmse), ("a", 3), ("a", lambda g: g)]
)
def test_bad_registrations_are_refused(name, weights):
    with pytest.raises(ValueError, match="must be"):
        cellfree.register_receiver(name, weights)


def test_a_plugin_works_in_run_and_on_workers():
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
    assert swept["receivers"][1]["sum_se"] != streamed["receivers"][0]["sum_se"]


def test_a_plugin_is_an_ordinary_module(tmp_path):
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
    options = ["--plugin", tmp_path / "plugin.py", "--receiver=own", "--receiver=mf", "--drops=1"]
    own, built_in = run_json("sweep", *options)[0]["receivers"]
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
