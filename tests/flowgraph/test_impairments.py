# SPDX-License-Identifier: GPL-3.0-or-later
"""The impairments block."""

import numpy as np
import pytest
from gnuradio import cellfree

from support import Graph, collected

TESTBED = cellfree.load_scenario("testbed")


EVERYTHING = {
    "frequency_offset_hz": 30,
    "phase_offset_deg": 70,
    "phase_noise_hz": 2,
    "clipping_db": 8,
    "outage": 0.1,
}


@pytest.mark.parametrize("waveform", ["symbols", "ofdm"])
def test_the_blocks_do_what_the_scenario_keys_do(waveform):
    scenario, graph = TESTBED.replace(waveform=waveform), Graph()
    values = EVERYTHING | ({"timing_offset_s": 1e-6} if scenario.ofdm else {})
    network = scenario.drop()
    emulator = (cellfree.multipath_emulator if scenario.ofdm else cellfree.channel_emulator)(
        network, 5
    )
    users, aps = (cellfree.impairments(network, side, 5, **values) for side in ("user", "ap"))
    modulator = [cellfree.ofdm_modulator(network)] if scenario.ofdm else []
    graph.connect(cellfree.user_source(network, 5, 48), *modulator, users, emulator, aps)
    sink = graph.tap(aps)
    graph.complete()
    keys = {f"{side}_{key}": value for key, value in values.items() for side in ("user", "ap")}
    expected = cellfree.Channel(scenario.replace(**keys).drop(), 5).samples(network.data(48, 5))
    np.testing.assert_array_equal(collected(sink, 16), expected)
    assert emulator.counts()["mismatched_blocks"] == 0


def test_values_change_while_running_and_a_bad_one_changes_nothing():
    network, graph = TESTBED.drop(), Graph()
    block = cellfree.impairments(network, "user", phase_offset_deg=[90] * 4)
    graph.feed(block, np.ones((3000, 200, 4), np.complex64))
    sink = graph.tap(block)
    block.configure(outage=[1, 0, 0, 0])
    with pytest.raises(ValueError, match=r"user_outage\[0\] = 2: must be from 0 to 1"):
        block.configure(phase_offset_deg=0, outage=2)
    graph.start()
    for step in range(2000):
        block.configure(phase_offset_deg=[0, 90, 90, step % 360])
    graph.join()
    out = collected(sink, 200, 4)
    np.testing.assert_allclose(
        out[..., :3], np.broadcast_to([0, 1j, 1j], (3000, 200, 3)), atol=1e-6
    )
    np.testing.assert_array_equal(out[:, 0], out[:, -1])
