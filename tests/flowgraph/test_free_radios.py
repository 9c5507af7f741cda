# SPDX-License-Identifier: GPL-3.0-or-later
"""The emulator's free-running radios, as runs and sweeps have them."""

import numpy as np
import pytest
from gnuradio import cellfree
from gnuradio.cellfree.flowgraph.link import Link
from gnuradio.cellfree.link.receivers import ReceiverSpec
from gnuradio.cellfree.model.radios import FREE_RUNNING_KEYS

from support.air import sdr


def branch_of(network, slots):
    specs = [ReceiverSpec.parse("japsic", network)]
    link = Link.emulated(network, specs, slots * network.blocks_per_slot, 0)
    link.start()
    assert link.wait(60)
    link.raise_error()
    return link.branches[0]


@pytest.mark.unsanitized
@pytest.mark.parametrize("snr_db", [10, 25])
def test_free_running_aps_cost_little_sinr(snr_db):
    keys = {"aps": 8, "users": 4, "snr_db": snr_db}
    free, locked = (
        branch_of(sdr(**keys, **faults), 12).figures("measured").sinr_db
        for faults in ({}, dict.fromkeys(FREE_RUNNING_KEYS))
    )
    assert min(locked) > snr_db
    np.testing.assert_allclose(free, locked, atol=0.5)


def test_aps_beyond_the_range_carry_nothing():
    branch = branch_of(sdr(ap_oscillator_ppm=[0, 0, 60, -60], snr_db=20), 3)
    near = branch_of(sdr(ap_oscillator_ppm=[0, 0, 30, -30], snr_db=20), 3)
    lost_db = near.figures("measured").sinr_db - branch.figures("measured").sinr_db
    assert min(lost_db) > 2


def test_users_beyond_the_range_stay_silent_and_are_counted():
    branch = branch_of(sdr(user_oscillator_ppm=[60, -60]), 2)
    assert branch.counts()["undetected_blocks"] == 96
    assert branch.delivery()["goodput"] == branch.figures("predicted").sum_se == 0


def test_one_number_is_drawn_for_each_radio_and_drop():
    first, second = (cellfree.load_scenario("sdr", aps=200).drop(seed) for seed in (0, 1))
    assert 1.9 < abs(first.ap_oscillator_ppm).max() <= 2
    assert 4.7e-3 < np.ptp(first.ap_start_s) <= 5e-3
    assert 38 < np.ptp(first.ap_gain_db) <= 40
    assert (first.ap_dc_db == 10).all()
    assert not np.isin(first.ap_oscillator_ppm, second.ap_oscillator_ppm).any()


def test_unknown_gains_reach_the_emulator_alone(small):
    hidden = small.with_unknown_gains()
    data = small.data(2)
    frames = cellfree.Channel(hidden).transmit(data)
    assert np.array_equal(frames, cellfree.Channel(small).transmit(data))
    assert cellfree.Network.from_pmt(hidden.to_pmt()).gain_db is None
    blind = cellfree.Network.from_pilots(small.pilots, small.aps, tau_c=small.tau_c)
    louder = hidden._with(gain_db=small.gain_db + 9)
    with pytest.warns(cellfree.LinkWarning, match="share pilots"):
        symbols = [cellfree.Receiver(n, "mmse").process(frames).symbols for n in (hidden, louder)]
    assert np.array_equal(*symbols)
    for network in (hidden, blind):
        with pytest.raises(ValueError, match="needs a network with gains"):
            cellfree.Receiver(network, "mmse:estimator=known")
