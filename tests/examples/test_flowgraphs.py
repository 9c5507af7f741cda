# SPDX-License-Identifier: GPL-3.0-or-later
"""The example flowgraphs, through grcc and a real window."""

import itertools
import json
import re
import shutil
import socket
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import yaml
from gnuradio import cellfree, gr

from support import ROOT, transmit
from support.processes import XVFB, compile_flowgraph, run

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


RUN_EXAMPLE = """
import sys
from PyQt5 import Qt
import {name} as example

def has_figures(view):
    if hasattr(view, "users"):
        return view.users and all(user["goodput_bit_s"] for user in view.users)
    return "Waiting" not in view.table.text()

def close_when_drawn():
    [window] = [w for w in Qt.QApplication.topLevelWidgets() if isinstance(w, example.{name})]
    block = getattr(window, "dashboard", None)
    if block and not has_figures(block.widget):
        return Qt.QTimer.singleShot(100, close_when_drawn)
    bars = window.top_scroll.horizontalScrollBar(), window.top_scroll.verticalScrollBar()
    is_on_screen = window.screen().geometry().contains(window.frameGeometry())
    print("shown", is_on_screen, "scrolling", [bar.maximum() for bar in bars])
    window.close()

class Timed(example.{name}):
    def start(self):
        super().start()
        Qt.QTimer.singleShot(500, close_when_drawn)

example.main(Timed)
"""
LAPTOP = [*XVFB, "-s", "-screen 0 1366x768x24"]
CANVAS = 1170, 540  # What GRC's panels and a title bar leave of that screen
WINDOWED = [
    options["id"]
    for path in sorted(ROOT.glob("examples/**/*.grc"))
    for options in [yaml.load(path.read_text(), yaml.CSafeLoader)["options"]["parameters"]]
    if options.get("generate_options") != "no_gui"
]


@pytest.fixture(scope="module")
def generated(tmp_path_factory):
    """The folder of every example's Python. One call makes them all, since grcc starts slowly."""
    folder = tmp_path_factory.mktemp("generated")
    run("grcc", "-o", ".", *ROOT.glob("examples/**/*.grc"), cwd=folder)
    return folder


@pytest.fixture
def folder(generated, tmp_path, monkeypatch):
    """A test's own copy of those, and the place for the windows' settings."""
    monkeypatch.setenv("XDG_CONFIG_HOME", str(tmp_path))
    return shutil.copytree(generated, tmp_path, dirs_exist_ok=True)


@pytest.mark.parametrize("name", WINDOWED)
def test_every_example_opens_draws_and_closes_with_status_0(name, folder):
    script = RUN_EXAMPLE.format(name=name)
    assert "shown True scrolling [0, 0]" in run(*LAPTOP, sys.executable, "-c", script, cwd=folder)


def test_every_example_fits_the_canvas_and_no_block_covers_another(tmp_path):
    paths = sorted(ROOT.glob("examples/**/*.grc"))
    output = run(
        *LAPTOP, sys.executable, Path(__file__).with_name("canvas.py"), *paths, cwd=tmp_path
    )
    for path, boxes in zip(paths, json.loads(output), strict=True):
        for name, (left, top, right, bottom) in boxes.items():
            assert 0 <= left < right <= CANVAS[0], (path.name, name)
            assert 0 <= top < bottom <= CANVAS[1], (path.name, name)
        for (one, a), (other, b) in itertools.combinations(boxes.items(), 2):
            is_apart = a[2] <= b[0] or b[2] <= a[0] or a[3] <= b[1] or b[3] <= a[1]
            assert is_apart, (path.name, one, other)


def test_the_headless_example_writes_its_file(folder):
    run(sys.executable, "cellfree_headless.py", "--count", "25", "--out", "se.f32", cwd=folder)
    network = cellfree.load_scenario("paper").drop(1)
    data, frames = transmit(network, 25)
    symbols = cellfree.Receiver(network, "japsic:mu=10").process(frames).symbols
    sum_se = np.fromfile(folder / "se.f32", "f4")
    assert sum_se.mean() == pytest.approx(cellfree.measure(network, symbols, data).sum_se)


@pytest.mark.parametrize("aps", [1, 2, 100, 256])
def test_the_uplink_example_runs_in_a_window(tmp_path, aps, monkeypatch):
    monkeypatch.setenv("XDG_CONFIG_HOME", str(tmp_path))
    flowgraph = yaml.safe_load((ROOT / "examples" / "uplink.grc").read_text())
    [variable] = [block for block in flowgraph["blocks"] if block["name"] == "aps"]
    variable["parameters"]["value"] = str(aps)
    compile_flowgraph(flowgraph, tmp_path)
    output = run(*XVFB, sys.executable, "-c", DRIVE_THE_WINDOW, cwd=tmp_path)
    before, after = map(float, re.search(r"sum SE (\S+) (\S+)", output).groups())
    assert min(before, after) > 0
    if aps >= 100:
        assert before > 150
        assert after < 0.9 * before


def test_the_ofdm_example_follows_its_sliders(folder):
    script = DRIVE_THE_WINDOW.partition("before =")[0].replace("cellfree_uplink", "cellfree_ofdm")
    script = script.replace("+ 100", "+ 1000") + (
        "tracked = sum_se()\n"
        "window.set_clipping_db(0)\n"
        "clipped = sum_se()\n"
        "window.set_frequency_offset_hz(3000)\n"
        "print('sum SE', tracked, clipped, sum_se(), window.predicted.average().kind)\n"
        "window.close()\n"
    )
    output = run(*XVFB, sys.executable, "-c", script, cwd=folder)
    tracked, clipped, lost = map(
        float, re.search(r"SE (\S+) (\S+) (\S+) predicted", output).groups()
    )
    assert tracked > 25 > clipped > 2 * lost


def program(name, folder):
    return [sys.executable, folder / f"cellfree_{name}.py"]


def test_the_file_example_copies_both_files_and_ends(folder):
    run(*program("files", folder), cwd=folder)
    for user, module in enumerate([cellfree, gr]):
        assert (folder / f"user_{user}.out").read_bytes() == Path(module.__file__).read_bytes()


def test_the_udp_example_returns_each_users_datagrams(folder, start):
    script = folder / "cellfree_udp.py"
    clients = [socket.socket(type=socket.SOCK_DGRAM) for _ in range(2)]
    for client, port in zip(clients, ["52001", "52002"], strict=True):
        client.bind(("127.0.0.1", 0))
        with socket.socket(type=socket.SOCK_DGRAM) as unused:
            unused.bind(("127.0.0.1", 0))
            client.connect(unused.getsockname())
        script.write_text(script.read_text().replace(port, str(client.getpeername()[1])))
    link = start(program=program("udp", folder), cwd=folder, stdin=subprocess.PIPE)
    while link.stdout.read(1) != "P":  # It asks to press Enter once it runs.
        assert link.poll() is None, link.stderr.read()
    for user, client in enumerate(clients):
        with client:
            client.settimeout(30)
            for datagram in (bytes([user]), bytes(range(256)) * 30):
                client.send(datagram)
                assert client.recv(65535) == datagram
    link.communicate("\n", timeout=30)
    assert link.returncode == 0


def test_the_testbed_examples_all_measure_the_same_link(folder, start):
    run(*program("record", folder), cwd=folder)
    outputs = [run(*program(name, folder), cwd=folder) for name in ("replay", "radios")]
    address = f"ipc://{folder}/cpu"
    cpu = start("--address", address, program=program("cpu", folder))
    start("ap", "testbed", "--aps=8-15", "--blocks=1000", "--connect", address)
    run(*program("ap", folder), "--address", address, cwd=folder)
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
