# SPDX-License-Identifier: GPL-3.0-or-later
"""The dashboard in a real window."""

import json
import os
import re
import subprocess
import sys

import pytest

from support import CELLFREE, ROOT, command
from support.coded_scenario import settings
from support.processes import XVFB

WITH_THE_MOUSE = """
import subprocess, time
from PyQt5 import Qt
from cellfree_paper_link import cellfree_paper_link

application = Qt.QApplication([])
window = cellfree_paper_link()
window.resize(1270, 800)
window.move(0, 0)
window.start()
window.show()
view = window.dashboard.widget

def until(condition):
    deadline = time.monotonic() + 20
    while not (view.snapshots[0] and condition(view.snapshots[0])):
        assert time.monotonic() < deadline
        application.processEvents()
        time.sleep(0.01)

def mouse(widget, point, *action):
    at = widget.mapToGlobal(point)
    subprocess.run(["xdotool", "mousemove", str(at.x()), str(at.y()), *action], check=True)

def aps(snapshot):
    return snapshot.selected.sum(1).mean()

until(lambda snapshot: 9 < aps(snapshot) < 12)
theta = view.findChild(Qt.QSlider, "theta")
mouse(theta, theta.rect().center(), "mousedown", "1")
until(lambda _: theta.isSliderDown())
mouse(theta, Qt.QPoint(theta.width() // 4, theta.height() // 2))
until(lambda snapshot: aps(snapshot) > 35)
subprocess.run(["xdotool", "mouseup", "1"], check=True)
print("theta", theta.value(), "table", view.table.text())

plot = view.map.widget
spot = plot.getViewBox().mapViewToScene(Qt.QPointF(*window.network.user_xyz_m[17, :2]))
mouse(plot, plot.mapFromScene(spot), "click", "1")
until(lambda _: view.user.value() == 17)

view.findChild(Qt.QSlider, "mu").setValue(5)
view.findChild(Qt.QSlider, "stages").setValue(3)
until(lambda snapshot: snapshot.multiplications == 2 * 40 * 5 * 4)
view.findChild(Qt.QComboBox, "schedule").setCurrentIndex(1)
until(lambda snapshot: snapshot.multiplications == 40 * 5 * 7)
view.findChild(Qt.QComboBox, "rule").setCurrentIndex(2)
until(lambda _: window.receiver_0.combiner.adaptation())
view.findChild(Qt.QComboBox, "rule").setCurrentIndex(3)
until(lambda snapshot: (snapshot.selected.T == window.network.clusters).all())
view.findChild(Qt.QSlider, "refine").setValue(2)
until(lambda _: window.receiver_0.estimator.refine() == 2)
view.findChild(Qt.QSlider, "power").setValue(-10)
until(lambda snapshot: abs(snapshot.network.power_mw[0] - 10) < 1e-9)
view.findChild(Qt.QPushButton, "drop").click()
until(lambda snapshot: (snapshot.network.gain_db != window.network.gain_db).any())
window.close()
"""
CLOSE_THE_WINDOW = """
import sys
from PyQt5 import Qt
from gnuradio.cellfree import cli

application = Qt.QApplication([])
def close_when_drawn():
    for window in application.topLevelWidgets():
        if hasattr(window, "snapshots") and all(window.snapshots):
            assert window.findChild(Qt.QSlider, "theta").isEnabled() == ("japsic" in sys.argv)
            assert window.size() == window.sizeHint()
            window.close()
timer = Qt.QTimer(timeout=close_when_drawn)
timer.start(100)
sys.exit(cli.main(["run", "--gui", "--json", *sys.argv[1:]]))
"""


def on_a_screen(*args, cwd=None):
    screen = [*XVFB, "-s", "-screen 0 1400x900x24"]
    environment = os.environ | {"XDG_CONFIG_HOME": str(cwd)} if cwd else None
    done = subprocess.run(
        [*screen, *args], cwd=cwd, env=environment, capture_output=True, text=True, timeout=100
    )
    assert done.returncode == 0, done.stderr
    assert "Traceback" not in done.stderr
    return done.stdout


def test_dragging_theta_changes_the_ap_count_and_every_control_acts(tmp_path):
    subprocess.run(
        ["grcc", "-o", tmp_path, ROOT / "examples/paper_link.grc"], check=True, timeout=60
    )
    output = on_a_screen(sys.executable, "-c", WITH_THE_MOUSE, cwd=tmp_path)
    *_, shown_aps, _ = re.findall(r"right>([\d.,]+)<", output)
    assert float(shown_aps) > 35


@pytest.mark.parametrize("receiver", ["japsic", "mmse-sic"])
def test_closing_the_window_exits_0_with_the_results(receiver):
    output = on_a_screen(
        sys.executable, "-c", CLOSE_THE_WINDOW, "--set", "aps=400", "--receiver", receiver
    )
    assert json.loads(output)["receivers"][0]["sum_se"]["predicted"] > 250


def test_the_dashboard_changes_no_figure():
    arguments = ["run", "--json", "--blocks", "300"]
    with_window = json.loads(on_a_screen(*CELLFREE, *arguments, "--gui"))
    assert with_window["receivers"] == json.loads(command(*arguments).stdout)["receivers"]


BOTH_WAYS = """
import sys
from PyQt5 import Qt
from gnuradio.cellfree import cli

application = Qt.QApplication([])
def look():
    for view in application.topLevelWidgets():
        if hasattr(view, "snapshots") and all(view.snapshots):
            view.findChild(Qt.QSlider, "mu").setValue(5)
            view.findChild(Qt.QSlider, "power").setValue(-3)
            selects = all(s.selected.sum() == 4 * 5 for s in view.snapshots)
            if selects and all(s.network.power_mw[0] < 0.6 for s in view.snapshots):
                assert [s.symbols.shape[0] for s in view.snapshots] == [146, 50]
                assert "japsic (downlink)" in view.table.text()
                view.close()
timer = Qt.QTimer(timeout=look)
timer.start(100)
keys = ["--set=direction=both", "--set=tau_d=50", "--set=coding=ldpc", "--receiver=japsic"]
sys.exit(cli.main(["run", "testbed", "--gui", "--json", *keys]))
"""


def test_the_controls_act_on_both_directions():
    up, down = json.loads(on_a_screen(sys.executable, "-c", BOTH_WAYS))["receivers"]
    assert min(up["sum_se"]["measured"], down["sum_se"]["achieved"]) > 5


def test_without_a_screen_it_is_refused():
    blind = {k: v for k, v in os.environ.items() if "DISPLAY" not in k and k != "QT_QPA_PLATFORM"}
    done = command("run", "--gui", env=blind)
    assert (done.returncode, "DISPLAY" in done.stderr) == (2, True)


def test_a_screen_that_refuses_us_is_one_line(tmp_path):
    locked_out = [
        *XVFB,
        "env",
        f"XAUTHORITY={tmp_path / 'none'}",
        *CELLFREE,
        "run",
        "--gui",
    ]
    done = subprocess.run(locked_out, capture_output=True, text=True, timeout=60)
    assert (done.returncode, "cannot open DISPLAY" in done.stderr) == (2, True)


def test_importing_the_module_loads_no_gui_or_cluster_package():
    script = "import sys; from gnuradio import cellfree; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True, timeout=60).split()
    assert not {"PyQt5", "pyqtgraph", "matplotlib", "distributed", "scipy"} & set(loaded)


WATCH_A_CODED_LINK = """
import sys
from PyQt5 import Qt
from gnuradio.cellfree import cli
from gnuradio.cellfree.gui.panels import last_slot

application = Qt.QApplication([])
def look():
    for view in application.topLevelWidgets():
        if hasattr(view, "snapshots") and all(view.snapshots):
            assert not view.findChild(Qt.QSlider, "refine").isEnabled()
            view.findChild(Qt.QSlider, "power").setValue(-3)
            view.findChild(Qt.QSlider, "mu").setValue(5)
            follows = all(s.network.power_mw[0] < 60 for s in view.snapshots)
            settled = all(last_slot(s)["slot"] > 50 for s in view.snapshots)
            if follows and settled and view.snapshots[1].selected.sum() == 4 * 5:
                drawn = [item.getData()[1].tolist() for item in view.mcs._points]
                assert drawn == [last_slot(s)["user_mcs"].tolist() for s in view.snapshots]
                print(view.table.text(), file=open("table.html", "w"), flush=True)
                view.close()
timer = Qt.QTimer(timeout=look)
timer.start(100)
sys.exit(cli.main(["run", "--gui", "--json", *sys.argv[1:]]))
"""


@pytest.mark.parametrize("mcs", ["adaptive", 15])
def test_a_coded_link_shows_its_figures_and_the_controls_reach_every_source(tmp_path, mcs):
    args = [*settings(mcs=mcs), "--receiver=mf", "--receiver=japsic:turbo=4"]
    report = json.loads(on_a_screen(sys.executable, "-c", WATCH_A_CODED_LINK, *args, cwd=tmp_path))
    header, *rows = (tmp_path / "table.html").read_text().split("</tr>")[:-1]
    names = re.findall("right>([^<]*)<", header)
    for row, receiver in zip(rows, report["receivers"], strict=True):
        shown = dict(zip(names, re.findall("right>([^<]*)<", row), strict=True))
        assert float(shown["Goodput"]) == pytest.approx(receiver["goodput"], rel=0.3, abs=3)
        assert float(shown["BLER"].rstrip("%")) / 100 == pytest.approx(receiver["bler"], abs=0.3)
        assert 1 <= float(shown["Passes"]) <= receiver["settings"].get("turbo", 1)
        # Measured against another receiver's data, it would be near zero.
        assert float(shown["Gaussian SE (bit/s/Hz), measured"]) > 4
