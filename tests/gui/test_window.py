# SPDX-License-Identifier: GPL-3.0-or-later
"""The dashboard's warnings, its size and its memory."""

import json
import sys

import pytest

from support.processes import XVFB, run

SCRIPT = """
import gc, json
from PyQt5 import Qt
from gnuradio import blocks, cellfree, gr
import gnuradio.cellfree.gui.view  # Or pyqtgraph would keep the stack that first imports it

application = Qt.QApplication([])
scenario = cellfree.load_scenario("testbed", aps=6)
network = scenario.drop(1)

def watch(network, receiver, scale=1, data_seed=0):
    graph, board = gr.top_block(), cellfree.dashboard(network)
    gain = blocks.multiply_const_cc(scale, network.antennas)
    graph.connect(cellfree.uplink_transmitter(network, 0, 60, 200), gain, receiver)
    sent = cellfree.user_source(network, data_seed, 60)
    graph.connect(sent, blocks.null_sink(8 * network.users))
    graph.connect((sent, 1), board)
    for port, output in enumerate([0, 1, 3], 1):
        graph.connect((receiver, output), (board, port))
    graph.run()
    board.widget._refresh()
    return board

def notices(receivers_network=network, **fault):
    board = watch(network, cellfree.uplink_receiver(receivers_network), **fault)
    return "" if board.widget.notices.isHidden() else board.widget.notices.text()

def texts(modulation, spec):
    own = scenario.replace(modulation=modulation).drop(1)
    board = watch(own, cellfree.uplink_receiver(own, spec))
    return board.widget.table.text(), board.widget._history.widget.getAxis("left").labelText

cellfree.register_receiver("own", lambda g, z: g.conj().T)

def largest_size():
    board = cellfree.dashboard(network.with_coding(), [f"japsic:turbo={n}0" * 2 for n in range(8)])
    size = board.widget.minimumSizeHint()
    return size.width(), size.height()

def leftovers():
    objects = []
    for _ in range(6):
        cellfree.dashboard(network)
        gc.collect()
        objects.append(len(gc.get_objects()))
    # GNU Radio gives a new block the lowest number that no living one of its kind has.
    fresh = cellfree.cellfree_python.link_probe(network)
    return fresh.symbol_name(), len(application.allWidgets()), objects[-1] - objects[-3]

print(json.dumps({
    "leftovers": leftovers(),
    "healthy": notices(),
    "scaled": notices(scale=1e-3),
    "other data": notices(data_seed=1),
    "other drop": notices(receivers_network=scenario.drop(2)),
    "other length": notices(receivers_network=scenario.replace(tau_c=50).drop(1)),
    "gaussian": texts("gaussian", "mf"),
    "qpsk": texts("qpsk", "mf"),
    "own": texts("gaussian", "own"),
    "size": largest_size(),
}))
"""


@pytest.fixture(scope="module")
def seen(tmp_path_factory):
    output = run(*XVFB, sys.executable, "-c", SCRIPT, cwd=tmp_path_factory.mktemp("window"))
    return json.loads(output.splitlines()[-1])


def test_the_dashboard_shows_the_warnings_of_the_link_that_feeds_it(seen):
    assert seen["healthy"] == ""
    for fault in ("scaled", "other data"):
        assert seen[fault].count("the link does not behave as its network implies") == 1
    assert "another drop seed" in seen["other drop"]
    assert "channel_estimator has ended the link" in seen["other length"]


@pytest.mark.parametrize(("modulation", "name"), [("gaussian", "Sum SE"), ("qpsk", "Gaussian SE")])
def test_the_se_is_named_for_what_it_is(seen, modulation, name):
    table, axis = seen[modulation]
    assert f">{name} (bit/s/Hz), measured<" in table
    assert axis == f"{name} (bit/s/Hz)"


def test_a_function_of_the_users_shows_no_aps_and_no_multiplications(seen):
    assert [seen[case][0].count(">unknown<") for case in ("gaussian", "own")] == [0, 2]


def test_the_fullest_dashboard_fits_a_laptop(seen):
    width, height = seen["size"]
    assert width <= 1300
    assert height <= 680


def test_a_dropped_dashboard_leaves_no_block_and_no_widget(seen):
    next_name, widgets, more_objects = seen["leftovers"]
    assert (next_name, widgets) == ("link_probe0", 0)
    assert more_objects < 50
