# SPDX-License-Identifier: GPL-3.0-or-later
"""The dashboard for real signals, in a real window."""

import json
import re
import sys

import pytest

from support import CELLFREE, ROOT, command
from support.processes import XVFB, run

SCRIPT = f"""
import json, sys
sys.path.append({str(ROOT / "tests")!r})
import numpy as np
from PyQt5 import Qt
from gnuradio import blocks, cellfree
from support import wait_until
from support.air import Cpu, Desk, sdr, source

application = Qt.QApplication([])
network = sdr()

def cells(table):
    rows, columns = range(table.rowCount()), range(table.columnCount())
    return [[table.item(row, column).text() for column in columns] for row in rows]

def watch(streams):
    board = cellfree.signal_dashboard(network)
    view = board.widget
    if streams:
        cpu = Cpu(network, [blocks.throttle(8, 2e5) for _ in streams])
        for stream, throttle in zip(streams, cpu.sources):
            cpu.connect(source(stream), throttle)
        cpu.msg_connect(cpu.receiver, "status", board, "status")
        cpu.start()
        wait_until(lambda: min(ap["samples"] for ap in cpu.receiver.status()["aps"]) > 200_000)
    view._refresh()
    if streams:
        cpu.stop()
        cpu.wait()
    size = view.minimumSizeHint()
    return dict(
        aps=cells(view.ap_table),
        users=cells(view.user_table),
        notices="" if view.notices.isHidden() else view.notices.text(),
        symbols=sum(map(len, view.constellation.frames)),
        reference=len(view.constellation.reference.data),
        size=[size.width(), size.height()],
    )

desk = Desk(network, 1, seconds=0.2)
offset_hz = 2400 * (desk.aps[0].ppm - desk.aps[1].ppm)
streams = desk.streams()
for radio in desk.aps:
    radio.ppm = 60
print(json.dumps(dict(
    offset_hz=offset_hz,
    healthy=watch(streams),
    unplugged=watch([*streams[:3], 0 * streams[3]]),
    far=watch(desk.streams()),
    nothing=watch(None),
)))
"""


@pytest.fixture(scope="module")
def seen(tmp_path_factory):
    output = run(*XVFB, sys.executable, "-c", SCRIPT, cwd=tmp_path_factory.mktemp("signals"))
    return json.loads(output.splitlines()[-1])


def number(cell):
    return float(re.sub("[,%]", "", cell))


def test_it_shows_each_ap_each_user_and_a_constellation(seen):
    healthy = seen["healthy"]
    assert healthy["notices"] == ""
    assert [row[1] for row in healthy["aps"]] == ["locked"] * 4
    assert all(all(row) for row in healthy["aps"] + healthy["users"])
    assert number(healthy["aps"][1][4]) == pytest.approx(seen["offset_hz"], abs=20)
    for _, decoded_db, predicted_db, evm, *_ in healthy["users"]:
        assert number(decoded_db) == pytest.approx(number(predicted_db), abs=4)
        assert number(evm) == pytest.approx(100 * 10 ** (-number(decoded_db) / 20), abs=0.1)
    assert (healthy["symbols"], healthy["reference"]) == (256, 4)
    assert healthy["size"][0] < 1280
    assert healthy["size"][1] < 660


def test_it_says_why_something_is_not_decoded(seen):
    assert seen["unplugged"]["notices"] == "Warning: AP 3: the samples are all zero"
    assert seen["unplugged"]["aps"][3][-1] == "0%"
    assert "no samples are coming" in seen["nothing"]["notices"]
    far = seen["far"]
    assert "out of the range" in far["notices"]
    assert [row[1] for row in far["aps"]] == ["out of range"] * 4
    assert [row[1:] for row in far["users"]] == [[""] * 6] * 2


@pytest.mark.parametrize("scenario", ["sdr", "testbed"])
def test_replay_takes_gui(tmp_path, scenario):
    assert command("run", scenario, "--blocks", 480, "--record", tmp_path / "run").returncode == 0
    report = json.loads(run(*XVFB, *CELLFREE, "replay", "run", "--gui", "--json", cwd=tmp_path))
    assert (report["blocks"], report["interrupted"]) == (480, False)


def test_cpu_takes_gui(tmp_path, start):
    address = f"ipc://{tmp_path}/cpu"
    ap = start("ap", "sdr", "--blocks", 480, "--connect", address, "--json")
    line = "cpu", "sdr", "--receiver", "mmse", "--bind", address, "--gui", "--json"
    report = json.loads(run(*XVFB, *CELLFREE, *line, cwd=tmp_path))
    assert (report["blocks"], report["receivers"][0]["bler"]) == (480, 0)
    assert not report["interrupted"]
    assert json.loads(ap.communicate(timeout=30)[0])["sent_blocks"] == 480
