# SPDX-License-Identifier: GPL-3.0-or-later
"""What GRC accepts runs."""

import itertools
import socket

import numpy as np
import pytest
from gnuradio import cellfree

from support import Graph
from support.companion import DEFINITIONS, generated, headless

KEYS = {"aps": 3, "users": 2, "tau_c": 24, "modulation": "qpsk", "estimate_error_db": -9}
CODED = {"coding": "ldpc", "mcs": 3, "retransmissions": 0, "blocks_per_slot": 4}
BLOCKS = 4
# The port of a whole link that feeds an input with this label.
FEEDS = {
    "sent": "source 1",
    "data": "source 1",
    "received": "emulator 0",
    "samples": "estimator 0",
    "state": "estimator 1",
    "symbols": "combiner 0",
    "predicted": "combiner 1",
    "ideal": "combiner 2",
    "selection": "combiner 3",
    "variance": "combiner 4",
}
FEEDS_OF_IN = {"cellfree_channel_emulator": "source 0", "cellfree_channel_estimator": "emulator 0"}
# A block for the downlink takes these in place of those.
DOWNLINK_FEEDS = {
    "samples": "precoder 0",
    "weights": "precoder 1",
    "power": "precoder 2",
    "in": "air 0",
    "gains": "air 1",
}
DOWNLINK = """emulator 0 precoder 0, source 1 precoder 1, precoder 0 air 0, precoder 1 air 1,
    air 0 unheard 0"""
LINK = """source 0 emulator 0, emulator 0 estimator 0, estimator 0 combiner 0,
    estimator 1 combiner 1, combiner 0 unused 0"""


def streams(kind, side):
    return [port for port in DEFINITIONS[kind].get(side, []) if "domain" not in port]


def subsets(ports):
    """Of the ports' numbers, with all that are required. The whole set comes last."""
    choices = [(False, True) if port.get("optional") else (True,) for port in ports]
    return [tuple(np.flatnonzero(wired)) for wired in itertools.product(*choices)]


def network_block(**keys):
    return "variable_cellfree_network", {"scenario": "testbed", "settings": repr(KEYS | keys)}


def record(path):
    network = cellfree.load_scenario("testbed", **KEYS).drop()
    graph, sink = Graph(), cellfree.sigmf_sink(network, path, data_seed=0)
    graph.connect(cellfree.uplink_transmitter(network, blocks=BLOCKS), sink)
    graph.complete()


@pytest.mark.parametrize(
    "kind",
    [
        kind
        for kind in DEFINITIONS
        if any(p.get("optional") for side in ("inputs", "outputs") for p in streams(kind, side))
    ],
)
def test_every_subset_of_optional_ports_gives_what_all_of_them_give(kind, tmp_path):
    is_coded = "coded" in kind or "packet" in kind or "decoder" in kind
    blocks = {
        "network": network_block(**CODED if is_coded else {}),
        "source": (f"cellfree_{'coded' if is_coded else 'user'}_source", {"blocks": BLOCKS}),
        "emulator": ("cellfree_channel_emulator", {}),
        "estimator": ("cellfree_channel_estimator", {}),
        "combiner": ("cellfree_combiner", {}),
        "unused": ("blocks_null_sink", {"vlen": "network.users"}),
    }
    inputs, outputs = streams(kind, "inputs"), streams(kind, "outputs")
    all_in, all_out = subsets(inputs)[-1], subsets(outputs)[-1]
    cases = {(ins, all_out) for ins in subsets(inputs)} | {(all_in, o) for o in subsets(outputs)}
    cases = sorted(cases | {(ins, subsets(outputs)[0]) for ins in subsets(inputs)})
    wires, feeds = [LINK], FEEDS
    if "downlink" in kind or "equaliser" in kind:
        blocks |= {"precoder": ("cellfree_precoder", {}), "air": ("cellfree_downlink_emulator", {})}
        blocks["unheard"] = blocks["unused"]
        wires, feeds = [LINK, DOWNLINK], FEEDS | DOWNLINK_FEEDS
    if kind == "cellfree_downlink_emulator":  # Its gains need the weights.
        cases = [(ins, outs) for ins, outs in cases if len(outs) <= len(ins)]
    for case, (ins, outs) in enumerate(cases):
        path = tmp_path / (f"out{case}" if "sink" in kind else "in.sigmf-meta")
        blocks[f"case{case}"] = kind, {"blocks": BLOCKS, "path": repr(str(path))}
        for port in ins:
            feed = feeds.get(inputs[port]["label"]) or FEEDS_OF_IN[kind]
            wires.append(f"{feed} case{case} {port}")
        for port in outs:
            vlen = outputs[port].get("vlen", "1")
            vlen = {"${ channels }": KEYS["aps"], "${ users }": KEYS["users"]}.get(vlen, vlen)
            fields = {"type": outputs[port]["dtype"], "vlen": str(vlen).strip("${ }")}
            blocks[f"tap{case}_{port}"] = "blocks_vector_sink_x", fields
            wires.append(f"case{case} {port} tap{case}_{port} 0")
    if kind == "cellfree_sigmf_source":
        record(tmp_path / "in")
    script = generated(headless(blocks, ",".join(wires)), tmp_path)
    made = [getattr(script, f"case{case}") for case in range(len(cases))]
    for block in made if kind == "cellfree_packet_transmitter" else ():
        block.send(b"packet", 0)
        block.finish()
    script.complete()

    for case, (ins, outs) in enumerate(cases):
        for port in outs:
            most = next(found for found in [(ins, all_out), (ins, outs)] if found in cases)
            whole = getattr(script, f"tap{cases.index(most)}_{port}").data()
            assert len(whole) > 0
            assert getattr(script, f"tap{case}_{port}").data() == whole, (ins, outs, port)
        if not outs:
            assert made[case].counts()["blocks"] == BLOCKS
        if isinstance(meter := made[case], cellfree.link_meter):
            wired, full = {inputs[p]["label"] for p in ins}, made[cases.index((all_in, all_out))]
            needs = {"predicted": "predicted", "ideal": "ideal"}
            if "downlink" in kind:
                needs = {"achieved": "predicted", "hardening": "gains", "genie": "gains"}
            for name, label in needs.items():
                figure = meter.average(name) and meter.average(name).sum_se
                assert figure == (full.average(name).sum_se if label in wired else None)
            assert meter.aps_selected() == (KEYS["aps"] if "selection" in wired else None)


def test_an_output_that_leads_only_to_a_virtual_sink_is_a_gap_too(tmp_path):
    blocks = {
        "network": network_block(),
        "source": ("cellfree_user_source", {"blocks": BLOCKS}),
        "emulator": ("cellfree_channel_emulator", {}),
        "unused": ("blocks_null_sink", {"vlen": "network.antennas", "num_inputs": 2}),
        "nowhere": ("virtual_sink", {"stream_id": "truth"}),
    }
    wires = "source 0 emulator 0, emulator 0 unused 0, emulator 1 nowhere 0, emulator 2 unused 1"
    script = generated(headless(blocks, wires), tmp_path).complete()
    assert script.emulator.counts()["blocks"] == BLOCKS


def test_the_id_network_works_beside_the_stock_network_blocks(tmp_path):
    with socket.socket(type=socket.SOCK_DGRAM) as peer:
        peer.bind(("127.0.0.1", 0))
        peer.settimeout(20)
        size = 8 * KEYS["users"] * KEYS["tau_c"]
        udp = {"addr": "127.0.0.1", "port": peer.getsockname()[1], "payloadsize": size}
        blocks = {
            "network": network_block(),
            "source": ("cellfree_user_source", {"blocks": BLOCKS}),
            "udp": ("network_udp_sink", udp | {"vlen": "network.users"}),
        }
        script = generated(headless(blocks, "source 0 udp 0"), tmp_path)
        script.start()
        pilots = np.frombuffer(peer.recv(size), np.complex64).reshape(-1, KEYS["users"])
    script.stop()
    script.join()
    np.testing.assert_array_equal(pilots[: script.network.tau_p], script.network.pilots)


def test_a_new_japsic_combiner_selects_all_aps_of_a_small_network(tmp_path):
    blocks = {
        "network": network_block(),
        "rule": ("variable", {"value": "'theta'"}),
        "silence": ("blocks_null_source", {"vlen": "network.antennas", "num_outputs": 2}),
        "japsic": ("cellfree_japsic_combiner", {"rule": "rule"}),
        "unused": ("blocks_null_sink", {"vlen": "network.users"}),
    }
    wires = "silence 0 japsic 0, silence 1 japsic 1, japsic 0 unused 0"
    script = generated(headless(blocks, wires), tmp_path)
    script.set_rule("mu")
    assert script.japsic.settings()["mu"] == KEYS["aps"]
