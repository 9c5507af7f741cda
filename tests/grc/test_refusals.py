# SPDX-License-Identifier: GPL-3.0-or-later
"""What GRC refuses, it refuses with the library's reason."""

import socket

import pytest
import yaml
from gnuradio import cellfree

from support import PLUGIN, ROOT, Graph
from support.companion import DEFINITIONS, headless, opened, reasons

SMALLEST = {"aps": "1", "users": "1", "modulation": '"qpsk"'}
WAVEFORM_BLOCKS = ("burst", "ofdm", "multipath")


def flowgraph(kind, fields=None, **keys):
    if any(word in kind for word in WAVEFORM_BLOCKS):
        keys = {"waveform": '"ofdm"'} | keys
    if "On the Air" in DEFINITIONS[kind]["category"]:
        keys = {"scenario": "sdr"} | keys
    network = ("variable_cellfree_network", {"scenario": "testbed"} | SMALLEST | keys)
    path = {"path": "file"} if "packet_file" in kind else {}
    content = headless({"network": network, "block": (kind, path | (fields or {}))})
    content["options"]["parameters"]["generate_options"] = "qt_gui"
    return content


def reason(*args, **keys):
    drawn = opened(flowgraph(*args, **keys))
    return reasons(drawn.get_block("block"))


@pytest.mark.parametrize("kind", DEFINITIONS)
def test_a_new_block_suits_the_smallest_network_and_names_a_negative_number(kind):
    assert reason(kind) == ""
    for field in DEFINITIONS[kind]["parameters"]:
        is_checked = (kind, field["id"]) not in [
            ("cellfree_japsic_combiner", "theta"),
            ("cellfree_llr_demapper", "scale"),
            ("cellfree_emulated_radio", "oscillator_ppm"),
            ("cellfree_emulated_radio", "gain_db"),
            ("cellfree_sigmf_source", "users"),
        ]
        if field["dtype"] in ("int", "real") and is_checked:
            shown = reason(kind, {field["id"]: "-7"})
            assert "-7" in shown or field["label"] in shown, field["id"]
            assert "library_accepts" not in shown


@pytest.mark.parametrize("spec", ["japsik", "japsic:stage=4", "japsic:mu=99"])
@pytest.mark.parametrize(
    "block", ["combiner", "uplink_receiver", "coded_receiver", "packet_receiver", "dashboard"]
)
def test_a_wrong_spec_shows_exactly_what_python_raises(block, spec):
    with pytest.raises(ValueError, match="japsi") as refusal:
        cellfree.Receiver(cellfree.load_scenario("testbed", aps=1, users=1).drop(), spec)
    field = "settings" if block == "dashboard" else "receiver"
    assert reason(f"cellfree_{block}", {field: spec}) == str(refusal.value)


@pytest.mark.parametrize(
    ("example", "block", "parameter", "value", "words"),
    [
        ("uplink", "japsic", "mu", "101", "mu = 101: must be"),
        ("uplink", "japsic", "schedule", "'both'", "serial, parallel"),
        ("uplink", "select", "user", "40", "user = 40: must be"),
        ("uplink", "network", "waveform", '"ofdm"', "ofdm_modulator and multipath_emulator"),
        ("paper_link", "network", "coding", '"ldpc"', "needs the Coded Source"),
        ("paper_link", "network", "users", "-3", "users = -3: must be a whole number"),
        ("ofdm", "network", "modulation", "None", "tracking"),
        ("paper_link", "dashboard", "labels", "", "a field is empty"),
        ("testbed/capture", "receiver", "receiver", "mf:estimator=known", "gains"),
        ("ofdm", "ap_radios", "outage", "2", "outage"),
        ("bits", "network", "modulation", "None", "constellation"),
        ("packets/files", "receiver", "receiver", "'mf:turbo=2'", "receiver 'mf:turbo=2': "),
        ("testbed/cpu", "source", "address", "nowhere", "a port, HOST:PORT or ipc://PATH"),
        ("testbed/ap", "sink", "bits", "17", "bits = 17: must be"),
        ("testbed/record", "sink", "data_seed", "0.5", "data_seed = 0.5: must be"),
    ],
)
def test_a_mistake_in_an_example_has_its_reason(example, block, parameter, value, words):
    content = yaml.load((ROOT / "examples" / f"{example}.grc").read_text(), yaml.CSafeLoader)
    next(b for b in content["blocks"] if b["name"] == block)["parameters"][parameter] = value
    assert words in "\n".join(opened(content).get_error_messages())


@pytest.mark.parametrize(
    ("kind", "fields", "wire", "words"),
    [
        ("channel_emulator", {}, "block 2 other 0", "needs a network with estimate_error_db"),
        ("coded_receiver", {"receiver": "mf:refine=1"}, "other 1 block 1", "no channel state"),
    ],
)
def test_a_wire_that_the_block_cannot_serve_is_refused(kind, fields, wire, words):
    content = flowgraph(f"cellfree_{kind}", fields)
    other = headless({"other": ("cellfree_channel_emulator", {})}, wire)
    content["blocks"] += other["blocks"]
    content["connections"] += other["connections"]
    drawn = opened(content)
    assert words in reasons(drawn.get_block("block"))


def test_a_recording_that_exists_is_held_to_its_block(tmp_path):
    network = cellfree.load_scenario("testbed", aps=2, users=1).drop()
    graph, sink = Graph(), cellfree.sigmf_sink(network, tmp_path / "two")
    graph.connect(cellfree.uplink_transmitter(network, blocks=1), sink)
    graph.complete()
    path = {"path": repr(str(tmp_path / "two.sigmf-meta"))}
    assert "channels = 1: must be 2" in reason("cellfree_sigmf_source", path)

    content = flowgraph("cellfree_sigmf_source", path, aps="2")
    content["blocks"] += headless({"other": ("blocks_null_sink", {})})["blocks"]
    content["connections"].append(["block", "1", "other", "0"])
    assert "output 1 is wired, but" in "".join(opened(content).get_error_messages())


def test_drawing_touches_no_file_opens_no_port_and_runs_no_plugin(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    files = {"file": "kept", "plugin.py": "open('ran', 'w')"}
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    assert reason("cellfree_packet_file_sink") == reason("cellfree_sigmf_sink") == ""
    assert reason("cellfree_combiner", {"receiver": "own", "plugin": "plugin.py"}) == ""
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == files

    with socket.create_server(("127.0.0.1", 0)) as taken:
        address = {"address": repr(str(taken.getsockname()[1]))}
        assert reason("cellfree_fronthaul_source", address) == ""

    assert "cannot be read" in reason("cellfree_combiner", {"plugin": "gone.py"})
    own = {"receiver": "rzf", "plugin": repr(str(PLUGIN)), "threads": "0"}
    assert "threads = 0" in reason("cellfree_combiner", own)
