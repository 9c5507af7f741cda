# SPDX-License-Identifier: GPL-3.0-or-later
"""Block definitions, through grcc."""

import sys

import pytest
import yaml
from gnuradio import cellfree, gr

from support import PLUGIN, ROOT, transmit
from support.companion import generated, headless, opened
from support.processes import compile_flowgraph, run


def test_grcc_refuses_a_mistake_with_the_librarys_reason(tmp_path):
    flowgraph = yaml.safe_load((ROOT / "examples" / "paper_link.grc").read_text())
    blocks = {block["name"]: block["parameters"] for block in flowgraph["blocks"]}
    blocks["receiver_0"]["receiver"] = "japsic:stage=4"
    with pytest.raises(AssertionError, match="japsic has no setting 'stage'"):
        compile_flowgraph(flowgraph, tmp_path)


def test_every_block_has_a_documented_definition():
    definitions = [yaml.safe_load(path.read_text()) for path in (ROOT / "grc").glob("*.yml")]
    made = {d["templates"].get("make", "").partition("(")[0] for d in definitions}
    classes = {name: getattr(cellfree, name) for name in cellfree.__all__}
    kinds = gr.gr_python.basic_block | gr.basic_block | gr.hier_block2
    blocks = {
        f"cellfree.{name}"
        for name, value in classes.items()
        if isinstance(value, type) and issubclass(value, kinds)
    }
    assert blocks == made - {""}
    assert all(definition["documentation"] for definition in definitions)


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
    compile_flowgraph(headless(blocks, connections), tmp_path)
    output = run(sys.executable, "headless.py", cwd=tmp_path)
    assert "(block . 11)" in output
    assert "(reached . #f)" in output
    assert "(aps_selected . 5)" in output


def test_the_coded_blocks_run_and_show_a_missing_feedback_wire(tmp_path):
    keys = {"scenario": "testbed", "users": "1", "coding": '"ldpc"', "mcs_table": '"qam64"'}
    blocks = {
        "network": ("variable_cellfree_network", keys),
        "source": ("cellfree_coded_source", {"blocks": "72"}),
        "emulator": ("cellfree_channel_emulator", {}),
        "receiver": ("cellfree_coded_receiver", {}),
        "file": ("cellfree_packet_file_source", {"path": "flowgraph.grc", "user": "5"}),
        "sender": ("cellfree_packet_transmitter", {"user_ports": "1"}),
        "air": ("cellfree_channel_emulator", {}),
        "packets": ("cellfree_packet_receiver", {"user_ports": "1"}),
        "copy": ("cellfree_packet_file_sink", {"path": "copy.grc"}),
        "debug": ("blocks_message_debug", {}),
    }
    connections = """source 0 emulator 0, emulator 0 receiver 0, receiver report debug print,
        file out sender in0, sender 0 air 0, air 0 packets 0, packets out0 copy in,
        packets feedback sender feedback"""
    with pytest.raises(AssertionError, match=r"feedback\):\s*Port is not connected"):
        compile_flowgraph(headless(blocks, connections), tmp_path)
    blocks["network"][1]["retransmissions"] = "8"
    connections += ", receiver feedback source feedback"
    compile_flowgraph(headless(blocks, connections), tmp_path)
    assert "(slot . 2)" in run(sys.executable, "headless.py", cwd=tmp_path)
    assert (tmp_path / "copy.grc").read_bytes() == (tmp_path / "flowgraph.grc").read_bytes()


def test_a_plugins_estimator_and_detector_run_but_not_while_the_flowgraph_is_drawn(tmp_path):
    plugin = tmp_path / "both.py"
    files = [ROOT / "examples" / "plugins" / name for name in ("estimator.py", "detector.py")]
    loads = "".join(f"cellfree.load_plugin({str(path)!r})\n" for path in files)
    plugin.write_text(
        f"from gnuradio import cellfree\nopen({str(tmp_path / 'ran')!r}, 'w')\n{loads}"
    )
    own = {"plugin": repr(str(plugin))}
    blocks = {
        "network": ("variable_cellfree_network", {"scenario": '"testbed"', "modulation": '"qpsk"'}),
        "source": ("cellfree_uplink_transmitter", {"blocks": "6"}),
        "estimator": ("cellfree_channel_estimator", own | {"own": '"sparse:least_db=0"'}),
        "combiner": ("cellfree_combiner", own | {"receiver": '"ep:rounds=2"'}),
        "meter": ("cellfree_link_meter_seeded", {}),
    }
    wires = (
        "source 0 estimator 0, estimator 0 combiner 0, estimator 1 combiner 1, combiner 0 meter 0"
    )
    content = headless(blocks, wires)
    assert opened(content).is_valid()
    assert not (tmp_path / "ran").exists()
    script = generated(content, tmp_path)
    script.complete()
    data, frames = transmit(script.network, 6)
    result = cellfree.Receiver(script.network, "ep:rounds=2,estimator=sparse,least_db=0").process(
        frames
    )
    expected = cellfree.measure(script.network, result.symbols, data).sum_se
    assert script.meter.average("measured").sum_se == pytest.approx(expected, rel=1e-5)
