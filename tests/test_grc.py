# SPDX-License-Identifier: GPL-3.0-or-later
"""Block definitions and examples, through grcc and a real window."""

import re
import subprocess
import sys

import numpy as np
import pytest
import yaml
from gnuradio import cellfree, gr

from support import PLUGIN, ROOT, transmit

# GRC generates cellfree_*.py beside the flowgraphs.
SCRIPTS = [p for p in sorted(ROOT.glob("examples/*.py")) if not p.name.startswith("cellfree_")]
SCRIPTS.remove(ROOT / "examples" / "renew_uplink.py")  # It has test_capture.py.
DRIVE_THE_WINDOW = """
import time
from PyQt5 import Qt
from cellfree_uplink import cellfree_uplink

application = Qt.QApplication([])
window = cellfree_uplink()
window.start()
window.show()

def advance():
    goal = window.measured.counts()["blocks"] + 100
    while window.measured.counts()["blocks"] < goal:
        application.processEvents()
        time.sleep(0.01)

def sum_se():
    advance()  # Past the blocks that were already under way
    window.measured.reset()
    advance()
    return window.measured.average().sum_se

before = sum_se()
window.set_rule("theta")
window.set_theta_db(-20)
window.set_stages(0)
window.set_user(3)
window.set_drop(2)
print("sum SE", before, sum_se())
assert window.japsic.settings() == {"theta": 0.01, "stages": 0, "schedule": "serial"}
assert window.select.user() == 3
window.close()
"""


def run(*args, cwd):
    done = subprocess.run(args, cwd=cwd, capture_output=True, text=True, timeout=90)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def compile_flowgraph(flowgraph, folder):
    (folder / "flowgraph.grc").write_text(yaml.safe_dump(flowgraph))
    run("grcc", "-o", ".", "flowgraph.grc", cwd=folder)


RUN_EXAMPLE = """
import sys
from PyQt5 import Qt
import {name} as example

def close_when_drawn():
    [window] = [w for w in Qt.QApplication.topLevelWidgets() if isinstance(w, example.{name})]
    block = getattr(window, "dashboard", None)
    if block and "Waiting" in block.widget.table.text():
        return Qt.QTimer.singleShot(100, close_when_drawn)
    print("shown", block and block.widget.table.text())
    window.close()

class Timed(example.{name}):
    def start(self):
        super().start()
        Qt.QTimer.singleShot(500, close_when_drawn)

example.main(Timed)
"""
WINDOWED = [path for path in sorted(ROOT.glob("examples/*.grc")) if path.stem != "headless"]


@pytest.mark.parametrize("path", WINDOWED, ids=lambda path: path.stem)
def test_every_example_opens_draws_and_closes_with_status_0(path, tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CONFIG_HOME", str(tmp_path))
    run("grcc", "-o", ".", path, cwd=tmp_path)
    script = RUN_EXAMPLE.format(name=f"cellfree_{path.stem}")
    assert "shown" in run("xvfb-run", "-a", sys.executable, "-c", script, cwd=tmp_path)


def test_the_headless_example_writes_its_file(tmp_path):
    run("grcc", "-o", ".", ROOT / "examples" / "headless.grc", cwd=tmp_path)
    run(sys.executable, "cellfree_headless.py", "--count", "25", "--out", "se.f32", cwd=tmp_path)
    network = cellfree.load_scenario("paper").drop(1)
    data, frames = transmit(network, 25)
    symbols = cellfree.Receiver(network, "japsic:mu=10").process(frames).symbols
    sum_se = np.fromfile(tmp_path / "se.f32", "f4")
    assert sum_se.mean() == pytest.approx(cellfree.measure(network, symbols, data).sum_se)


@pytest.mark.parametrize(
    ("example", "block", "parameter", "value", "reason"),
    [
        ("uplink", "japsic", "mu", "101", "Mu must be from 1 to"),
        ("uplink", "select", "user", "40", "User counts from 0"),
        ("paper_link", "receiver_0", "receiver", "'japsic:mu=0'", "Receiver must suit"),
        ("paper_link", "network", "users", "-3", "users = -3: must be a whole number"),
        ("ofdm", "network", "waveform", "None", "Waveform must be OFDM"),
        ("ofdm", "network", "modulation", "None", "Tracking needs a network with a constellation"),
        ("uplink", "network", "waveform", '"ofdm"', "needs the OFDM Modulator"),
        ("bits", "network", "modulation", "None", "LLRs need a network with a constellation"),
    ],
)
def test_a_mistake_turns_the_block_red_with_a_reason(
    tmp_path, example, block, parameter, value, reason
):
    flowgraph = yaml.safe_load((ROOT / "examples" / f"{example}.grc").read_text())
    next(b for b in flowgraph["blocks"] if b["name"] == block)["parameters"][parameter] = value
    (tmp_path / "bad.grc").write_text(yaml.safe_dump(flowgraph))
    done = subprocess.run(
        ["grcc", "-o", ".", "bad.grc"], cwd=tmp_path, capture_output=True, text=True, timeout=90
    )
    assert done.returncode != 0
    assert reason in done.stdout + done.stderr


def test_every_block_has_a_documented_definition():
    definitions = [yaml.safe_load(path.read_text()) for path in (ROOT / "grc").glob("*.yml")]
    made = {d["templates"].get("make", "").partition("(")[0] for d in definitions}
    classes = {name: getattr(cellfree, name) for name in cellfree.__all__}
    blocks = {
        f"cellfree.{name}"
        for name, value in classes.items()
        if isinstance(value, type) and issubclass(value, gr.gr_python.basic_block | gr.hier_block2)
    }
    assert blocks == made - {""}
    assert all(definition["documentation"] for definition in definitions)


@pytest.mark.parametrize("aps", [1, 2, 100, 256])
def test_the_uplink_example_runs_in_a_window(tmp_path, aps, monkeypatch):
    monkeypatch.setenv("XDG_CONFIG_HOME", str(tmp_path))
    flowgraph = yaml.safe_load((ROOT / "examples" / "uplink.grc").read_text())
    [variable] = [block for block in flowgraph["blocks"] if block["name"] == "aps"]
    variable["parameters"]["value"] = str(aps)
    compile_flowgraph(flowgraph, tmp_path)
    output = run("xvfb-run", "-a", sys.executable, "-c", DRIVE_THE_WINDOW, cwd=tmp_path)
    before, after = map(float, re.search(r"sum SE (\S+) (\S+)", output).groups())
    assert min(before, after) > 0
    if aps >= 100:
        assert before > 150
        assert after < 0.9 * before


def test_the_ofdm_example_follows_its_sliders(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CONFIG_HOME", str(tmp_path))
    run("grcc", "-o", ".", ROOT / "examples" / "ofdm.grc", cwd=tmp_path)
    script = DRIVE_THE_WINDOW.partition("before =")[0].replace("cellfree_uplink", "cellfree_ofdm")
    script = script.replace("+ 100", "+ 1000") + (
        "tracked = sum_se()\n"
        "window.set_clipping_db(0)\n"
        "clipped = sum_se()\n"
        "window.set_frequency_offset_hz(3000)\n"
        "print('sum SE', tracked, clipped, sum_se(), window.predicted.average().kind)\n"
        "window.close()\n"
    )
    output = run("xvfb-run", "-a", sys.executable, "-c", script, cwd=tmp_path)
    tracked, clipped, lost = map(
        float, re.search(r"SE (\S+) (\S+) (\S+) predicted", output).groups()
    )
    assert tracked > 25 > clipped > 2 * lost


def test_the_blocks_that_the_example_leaves_out(tmp_path):
    blocks = {
        "network": (
            "variable_cellfree_network",
            {"users": "3", "aps": "", "settings": "{'aps': 5, 'modulation': 'qpsk'}"},
        ),
        "source": ("cellfree_user_source", {"blocks": "12", "seed": "4"}),
        "unused": ("blocks_null_sink", {"vlen": "3"}),
        "inserter": ("cellfree_pilot_inserter", {}),
        "emulator": ("cellfree_channel_emulator", {}),
        "estimator": ("cellfree_channel_estimator", {}),
        "combiner": ("cellfree_combiner", {"receiver": '"mf"'}),
        "meter": ("cellfree_link_meter_seeded", {"seed": "4", "kind": "ideal"}),
        "own": ("cellfree_python_combiner", {"weights": "lambda g, z: g.conj().T"}),
        "plugged": (
            "cellfree_combiner",
            {"receiver": '"rzf:loading=2"', "plugin": repr(str(PLUGIN))},
        ),
        "adaptive": ("cellfree_japsic_combiner", {"rule": '"adapt_mu"', "target_db": "99"}),
        "rest": ("blocks_null_sink", {"vlen": "3", "num_inputs": "3"}),
        "errors": ("cellfree_error_meter", {}),
        "llrs": ("cellfree_llr_demapper", {"user": "2"}),
        "floats": ("blocks_null_sink", {"type": "float"}),
        "choices": ("blocks_message_debug", {}),
        "debug": ("blocks_message_debug", {}),
    }
    connections = """source 0 unused 0, source 1 inserter 0, inserter 0 emulator 0,
        emulator 0 estimator 0, estimator 0 combiner 0, emulator 1 combiner 1, combiner 0 meter 0,
        combiner 1 meter 1, combiner 2 meter 2, combiner 3 meter 3, meter report debug print"""
    for port, name in enumerate(["own", "plugged", "adaptive"]):
        connections += f", estimator 0 {name} 0, estimator 1 {name} 1, {name} 0 rest {port}"
    connections += ", adaptive choice choices print"
    connections += """, combiner 0 errors 0, source 1 errors 1, combiner 4 errors 2,
        combiner 0 llrs 0, combiner 4 llrs 1, llrs 0 floats 0"""
    options = {"id": "headless", "generate_options": "no_gui", "run_options": "run"}
    states = {"state": "enabled"}
    flowgraph = {
        "options": {"parameters": options, "states": states},
        "blocks": [
            {"name": name, "id": kind, "parameters": parameters, "states": states}
            for name, (kind, parameters) in blocks.items()
        ],
        "connections": [connection.split() for connection in connections.split(",")],
        "metadata": {"file_format": 1},
    }
    compile_flowgraph(flowgraph, tmp_path)
    output = run(sys.executable, "headless.py", cwd=tmp_path)
    assert "(block . 11)" in output
    assert "(reached . #f)" in output
    assert "(aps_selected . 5)" in output


@pytest.mark.parametrize("script", SCRIPTS, ids=lambda path: path.name)
def test_example_scripts_run(script, tmp_path):
    options = ["--drops", "2"] if '"--drops"' in script.read_text() else []
    assert "measured" in run(sys.executable, script, *options, cwd=tmp_path)


def generated(name, folder):
    run("grcc", "-o", ".", ROOT / "examples" / "testbed" / f"{name}.grc", cwd=folder)
    return [sys.executable, folder / f"cellfree_{name}.py"]


def test_the_testbed_examples_all_measure_the_same_link(tmp_path, start):
    run(*generated("record", tmp_path), cwd=tmp_path)
    outputs = [run(*generated(name, tmp_path), cwd=tmp_path) for name in ("replay", "radios")]
    address = f"ipc://{tmp_path}/cpu"
    cpu = start("--address", address, program=generated("cpu", tmp_path))
    start("ap", "testbed", "--aps=8-15", "--blocks=1000", "--connect", address)
    run(*generated("ap", tmp_path), "--address", address, cwd=tmp_path)
    outputs.append(cpu.communicate(timeout=30)[0])

    network = cellfree.load_scenario("testbed").drop()
    data, frames = transmit(network, 1000)
    expected = cellfree.measure(
        network, cellfree.Receiver(network, "mmse").process(frames).symbols, data
    )
    for output in outputs:
        assert float(re.search(r"\(sum_se \. ([\d.]+)", output)[1]) == pytest.approx(
            expected.sum_se, rel=1e-5
        )
