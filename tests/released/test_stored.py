# SPDX-License-Identifier: GPL-3.0-or-later
"""The second promise: what a release stored still opens, and its seeds give the same figures."""

import ast
import json
import pickle
import subprocess
import sys
from pathlib import Path

import pmt
import pytest
import yaml
from gnuradio import cellfree

from support import run_json

# Instruction sets round differently, and JAPSIC's selection can amplify that.
TOLERANCE = 2e-3
NETWORK_READERS = {
    ".pickle": pickle.loads,
    ".pmt": lambda content: cellfree.Network.from_pmt(pmt.deserialize_str(content)),
}


def recorded(section):
    """One case per entry in this section of each release's figures."""
    return [
        pytest.param(path.parent, entry, id=f"{path.parent.name}-{name}")
        for path in sorted(Path(__file__).parent.glob("*/figures.json"))
        for name, entry in json.loads(path.read_text())[section].items()
    ]


@pytest.mark.parametrize(("release", "entry"), recorded("commands"))
def test_a_command_gives_the_same_sum_se(release, stored, entry):
    rows = run_json(*entry["line"].split())[0]["receivers"]
    for kind in ("measured", "predicted"):
        assert [row["sum_se"][kind] for row in rows] == pytest.approx(entry[kind], rel=TOLERANCE)
    # A sweep that is extended keeps the drops that it had.
    drops = "sweep/drops.jsonl"
    assert (stored / drops).read_text().startswith((release / drops).read_text())


@pytest.mark.parametrize(("release", "entry"), recorded("networks"))
def test_a_stored_network_gives_the_same_predicted_sinr(release, entry):
    path = release / entry["file"]
    network = NETWORK_READERS[path.suffix](path.read_bytes())
    frames = cellfree.Channel(network, seed=1).transmit(network.data(2, seed=1))
    sinr = cellfree.Receiver(network, "mmse").process(frames).sinr
    assert sinr.ravel().tolist() == pytest.approx(entry["predicted"], rel=TOLERANCE)


def succeeds(*args):
    done = subprocess.run(args, capture_output=True, text=True, timeout=100)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def test_the_released_flowgraphs_compile_and_run(stored):
    flowgraphs = sorted(stored.glob("examples/**/*.grc"))
    succeeds("grcc", "-o", ".", *flowgraphs)
    for flowgraph in flowgraphs:
        name = yaml.safe_load(flowgraph.read_text())["options"]["parameters"]["id"]
        assert Path(f"{name}.py").is_file()
    succeeds(sys.executable, "cellfree_headless.py", "--count", "5")
    assert Path("measured_sum_se.f32").stat().st_size == 5 * 4


def test_the_released_scripts_find_their_imports_and_run(stored):
    imports = [
        ast.unparse(node)
        for script in stored.glob("examples/*.py")
        for node in ast.parse(script.read_text()).body
        if isinstance(node, ast.ImportFrom) and node.module.startswith("gnuradio")
    ]
    succeeds(sys.executable, "-c", "\n".join(imports))
    assert succeeds(sys.executable, "examples/arrays.py").count("sum SE") == 3
    line = "run examples/hall.yaml --blocks 3 --plugin examples/my_receiver.py --receiver rzf"
    [row] = run_json(*line.split())[0]["receivers"]
    assert row["sum_se"]["measured"] > 0
