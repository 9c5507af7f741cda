# SPDX-License-Identifier: GPL-3.0-or-later
"""Quantised samples, and users who are not always active."""

import numpy as np
import pytest
from gnuradio import cellfree

from support import transmit

# The least distortion of a uniform quantiser on Gaussian samples, from Max (1960).
DISTORTION = {1: 0.3634, 2: 0.1188, 3: 0.03744, 4: 0.01154}


@pytest.mark.parametrize("key", ["converter_bits", "fronthaul_bits"])
@pytest.mark.parametrize("bits", [1, 2, 3, 4, 8])
@pytest.mark.unsanitized
def test_signal_and_distortion_are_what_receivers_are_told(key, bits):
    network = cellfree.Network.from_gains(np.full((8, 30), 40), range(30), 500, 30, 1)
    network = network.replace(**{key: bits})
    (data, frames), truth = transmit(network, 60), cellfree.Channel(network).state(60)
    signal = data @ truth[:, :30]
    rest = frames[:, 30:] - signal
    assert abs(np.vdot(signal, rest)) < 0.03 * np.vdot(signal, signal).real
    assert np.mean(abs(rest) ** 2) == pytest.approx(1, rel=0.15)
    told = 10 ** (network.statistics(31).gain_db / 10)
    assert np.mean(abs(truth[:, :30]) ** 2) == pytest.approx(told.mean(), rel=0.06)
    if bits in DISTORTION:
        assert 1 / (1 + told.sum(axis=1)) == pytest.approx(DISTORTION[bits], rel=0.03)


def test_one_bit_leaves_only_signs():
    frames = transmit(cellfree.load_scenario("testbed", converter_bits=1).drop(), 1)[1][0]
    assert all(len(np.unique(abs(antenna.view("f4")))) == 1 for antenna in frames.T.copy())


@pytest.mark.unsanitized
@pytest.mark.parametrize("waveform", ["symbols", "ofdm"])
def test_allowing_for_the_distortion_pays_and_predicts_the_se(waveform):
    scenario = cellfree.load_scenario("testbed", waveform=waveform, aps=25, users=6, tau_p=6)
    network = scenario.replace(converter_bits=4, fronthaul_bits=5).drop(1)
    data, frames = transmit(network, 240)
    result = cellfree.Receiver(network, "mmse").process(frames)
    measured = cellfree.measure(network, result.symbols, data).sum_se
    assert measured == pytest.approx(cellfree.spectral_efficiency(network, result.sinr).sum(), 0.06)
    lowered = 10 ** ((network.statistics(7).gain_db - network.gain_db)[:, 0] / 20)
    unaware = cellfree.Receiver(scenario.drop(1), "mmse").process(frames / lowered)
    assert measured > cellfree.measure(network, unaware.symbols, data).sum_se
    assert cellfree.spectral_efficiency(network, unaware.sinr).sum() > 1.2 * measured


@pytest.mark.parametrize("receiver", ["mmse", "japsic", "pmmse", "lpmmse", "zf"])
def test_an_idle_user_is_as_good_as_absent(small, receiver):
    active = np.array([True, False, True, True, False])
    idle, absent = (
        small.replace(active=active),
        small.replace(gain_db=np.where(active, small.gain_db, -np.inf)),
    )
    np.testing.assert_array_equal(frames := transmit(idle, 3)[1], transmit(absent, 3)[1])
    ours, theirs = (cellfree.Receiver(n, receiver).process(frames).sinr for n in (idle, absent))
    assert not ours[:, ~active].any()
    np.testing.assert_allclose(ours, theirs, rtol=1e-4)


@pytest.mark.filterwarnings("ignore::gnuradio.cellfree.LinkWarning")
def test_users_take_turns_and_only_sent_bits_count():
    keys = {"activity": 0.4, "update_blocks": 2, "modulation": "qpsk", "tau_c": 24, "snr_db": 20}
    network = cellfree.load_scenario("testbed", **keys).drop()
    active = np.array([network.at(block).active for block in range(200)])
    assert active.mean() == pytest.approx(0.4, abs=0.07)
    assert (active[::2] == active[1::2]).all()
    data, frames = transmit(network, 200)
    result = cellfree.Receiver(network, "mmse").process(frames)
    np.testing.assert_array_equal(result.sinr > 0, active)
    errors = cellfree.count_errors(network, result.symbols, data, result.variance)
    assert (errors["bits"], errors["bit_errors"]) == (active.sum() * 20 * 2, 0)
    assert errors["llr_rate"] == pytest.approx(active.sum() / 200 * 2 * 20 / 24, rel=1e-3)


def test_power_control_is_among_the_active_users(small):
    network = small.replace(active=[1, 0, 1, 1, 0])
    for rule in ("fractional", "max-min"):
        share = cellfree.control_power(network, rule).power_mw / network.power_mw
        assert share[network.active].max() == pytest.approx(1)


def test_activity_refuses_coding():
    with pytest.raises(ValueError, match="activity does not work with coding"):
        cellfree.load_scenario("testbed", activity=0.5, coding="ldpc")
    with pytest.raises(ValueError, match="do not work with coding"):
        cellfree.load_scenario("testbed", activity=0.5).drop().with_coding()
