# SPDX-License-Identifier: GPL-3.0-or-later
"""A network's OFDM format."""

import pickle

import numpy as np
import pmt
import pytest
from gnuradio import cellfree
from gnuradio.cellfree import Ofdm

from support import Graph, transmit
from support.waveforms import little, scenario


def test_the_network_keeps_its_waveform_in_tags_pickles_and_recordings(tmp_path):
    network = little(delay_spread_s=1e-6, ap_clipping_db=9, user_phase_offset_deg="random")
    graph, transmitter = Graph(), cellfree.uplink_transmitter(network, blocks=5)
    graph.connect(transmitter, cellfree.sigmf_sink(network, tmp_path / "r"))
    graph.tap(transmitter, 1)
    graph.complete()
    for copy in (
        pickle.loads(pickle.dumps(network)),
        cellfree.Network.from_pmt(pmt.deserialize_str(pmt.serialize_str(network.to_pmt()))),
        cellfree.open_recording(tmp_path / "r").network,
    ):
        assert copy.ofdm == network.ofdm
        np.testing.assert_array_equal(transmit(copy, 5)[1], transmit(network, 5)[1])


SYMBOLS = cellfree.load_scenario("testbed").drop()
REFUSALS = {
    "subcarriers_per_block = 12: must be a divisor of tau_c = 200": lambda: scenario(
        subcarriers_per_block=12
    ),
    "fft_size = 128: must be above the slot's 240": lambda: scenario(fft_size=128),
    "prefix_samples = 257: must be .* 0 to 256": lambda: scenario(prefix_samples=257),
    "delay_spread_s = 1e-05: must be from 0 to 2.38e-06": lambda: scenario(delay_spread_s=1e-5),
    "delay_spread_s needs waveform = ofdm": lambda: scenario(
        waveform="symbols", delay_spread_s=1e-7
    ),
    "guard_samples = 128: must be at least 154 for ap_timing": lambda: scenario(
        ap_timing_offset_s=2e-5
    ),
    "estimate_error_db needs waveform = symbols": lambda: scenario(estimate_error_db=-10),
    "no true channel state": lambda: cellfree.Channel(little()).state(1),
    "use uplink_transmitter": lambda: cellfree.channel_emulator(little()),
    "modulator needs an OFDM network": lambda: cellfree.ofdm_modulator(SYMBOLS),
    "demodulator needs an OFDM network": lambda: cellfree.ofdm_demodulator(SYMBOLS),
    "emulator needs an OFDM network": lambda: cellfree.multipath_emulator(SYMBOLS),
    "detector needs an OFDM network": lambda: cellfree.burst_detector(SYMBOLS),
    "tau_p = 4: must be 2, one per training": lambda: SYMBOLS.with_ofdm(Ofdm.wifi(1)),
    "unless its pilots repeat": lambda: SYMBOLS.with_ofdm(Ofdm.wifi(2)),
    "multipath = .*not all 0": lambda: little().with_ofdm(little().ofdm, [0, 0]),
    "the delay of the last path": lambda: little().with_ofdm(little().ofdm, np.ones(18)),
    "ofdm = 'nr': must be a format": lambda: SYMBOLS.with_ofdm("nr"),
}


@pytest.mark.parametrize("message", REFUSALS)
def test_refusals_name_their_cause(message):
    with pytest.raises(ValueError, match=message):
        REFUSALS[message]()
