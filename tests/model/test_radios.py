# SPDX-License-Identifier: GPL-3.0-or-later
"""A network's impairments."""

import numpy as np
import pytest
from gnuradio import cellfree

TESTBED = cellfree.load_scenario("testbed")
QAM = TESTBED.replace(modulation="qam16")


def test_one_number_gives_offsets_of_alternating_sign():
    network = TESTBED.replace(user_frequency_offset_hz=5, ap_outage=0.25).drop()
    assert {key: [*values] for key, values in network.impairments.items()} == {
        "user_frequency_offset_hz": [5, -5, 5, -5],
        "ap_outage": [0.25] * 16,
    }
    assert not network.with_impairments(user_frequency_offset_hz=None, ap_outage=0).impairments


REFUSALS = {
    "ap_outage = 1.5: must be a number from 0 to 1": lambda: TESTBED.replace(ap_outage=1.5),
    r"ap_clipping_db has shape \[2\]: must be \[ap = 16\]": lambda: TESTBED.replace(
        ap_clipping_db=[3, 4]
    ),
    "user_timing_offset_s needs waveform = ofdm": lambda: TESTBED.replace(user_timing_offset_s=1),
    "ap_timing_offset_s needs an OFDM network": lambda: cellfree.impairments(
        TESTBED.drop(), "ap", timing_offset_s=1e-6
    ),
    "did you mean ap_outage": lambda: TESTBED.drop().with_impairments(ap_outages=1),
    r"user_phase_noise_hz\[0\] = nan": lambda: TESTBED.drop().with_impairments(
        user_phase_noise_hz=np.nan
    ),
    "side = 'cpu': must be user or ap": lambda: cellfree.impairments(TESTBED.drop(), "cpu"),
    "a constellation for tracking=on": lambda: cellfree.Receiver(TESTBED.drop(), "mf:tracking=on"),
    "a constellation, such as qpsk, for phase": lambda: cellfree.phase_tracker(TESTBED.drop()),
    "tracking = 2: must be on or off": lambda: cellfree.Receiver(QAM.drop(), "mf:tracking=2"),
    "tracking belongs to phase_tracker": lambda: cellfree.combiner(QAM.drop(), "mf:tracking=on"),
}


@pytest.mark.parametrize("message", REFUSALS)
def test_refusals_name_their_cause(message):
    with pytest.raises(ValueError, match=message):
        REFUSALS[message]()
