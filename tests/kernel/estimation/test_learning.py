# SPDX-License-Identifier: GPL-3.0-or-later
"""Estimates for a receiver that is told only the pilots."""

import numpy as np
import pytest
from gnuradio import cellfree
from gnuradio.cellfree import LinkWarning, Network, Receiver

from support import assert_close, transmit
from support.learning import PILOTS, own_link, pilots_only

TESTBED = cellfree.load_scenario("testbed")


def sum_se(network, spec, data, frames, skip=200):
    """Measured and predicted, once `skip` blocks have passed."""
    result = Receiver(network, spec).process(frames)
    measured = cellfree.measure(network, result.symbols[skip:], data[skip:]).sum_se
    return measured, cellfree.spectral_efficiency(network, result.sinr[skip:]).sum()


@pytest.mark.parametrize(
    ("preset", "changes"),
    [
        ("testbed", {}),
        ("testbed", {"power_mw": 0.01}),
        ("testbed", {"power_mw": 1e4}),
        ("testbed", {"aps": 4}),
        ("testbed", {"tau_c": 8}),
        ("testbed", {"tau_p": 9}),
        ("testbed", {"rician_k_db": 10, "power_mw": 0.03}),
        ("testbed", {"rician_k_db": 5, "power_mw": 0.03, "antennas_per_ap": 2}),
        ("testbed", {"antennas_per_ap": 4, "aps": 6, "power_mw": 0.03}),
        ("paper", {"tau_p": 40, "pilot_rule": "greedy"}),
    ],
    ids=str,
)
@pytest.mark.parametrize("spec", ["mmse", "japsic"])
@pytest.mark.unsanitized
def test_learned_statistics_come_within_5_percent_after_200_blocks(preset, changes, spec):
    network = cellfree.load_scenario(preset, **changes).drop(1)
    data, frames = transmit(network, 280)
    known, _ = sum_se(network, spec, data, frames)
    measured, predicted = sum_se(pilots_only(network), spec, data, 1e-5 * frames)
    assert measured > 0.95 * known
    assert predicted == pytest.approx(measured, rel=0.12)


@pytest.mark.parametrize("spec", ["mmse", "japsic:mu=4", "japsic:theta=1", "mf:estimator=ls"])
@pytest.mark.parametrize("antennas_per_ap", [1, 3])
def test_the_scale_of_each_antenna_changes_nothing(spec, antennas_per_ap, target):
    network = TESTBED.replace(antennas_per_ap=antennas_per_ap).drop()
    _, frames = transmit(network, 30)
    scales = 2.0 ** np.random.default_rng(0).integers(-70, 40, network.antennas)
    plain, scaled = (
        Receiver(pilots_only(network), spec).process(x) for x in (frames, frames * scales)
    )
    assert_close(scaled.symbols, plain.symbols, 1e-4)
    np.testing.assert_allclose(scaled.sinr, plain.sinr, rtol=1e-3)
    np.testing.assert_array_equal(scaled.selected, plain.selected)
    assert_close(scaled.estimate / scales, plain.estimate, 1e-5)


@pytest.mark.parametrize("name", PILOTS)
def test_least_squares_takes_any_pilots(name):
    pilots = PILOTS[name]
    network, _, _, frames = own_link(pilots, 5, 0.3)
    estimate = Receiver(network, "mmse:estimator=ls").process(frames).estimate
    assert_close(estimate, np.linalg.pinv(pilots) @ frames[:, : len(pilots)], 1e-5)


@pytest.mark.parametrize("name", PILOTS)
@pytest.mark.parametrize("estimator", ["ls", "learned"])
def test_without_noise_the_first_block_is_already_right(name, estimator):
    network, g, data, frames = own_link(PILOTS[name], 3, 0)
    result = Receiver(network, f"mmse:estimator={estimator}").process(frames)
    assert_close(result.estimate, g, 1e-4)
    assert_close(result.symbols, data, 1e-3)


@pytest.mark.unsanitized
def test_learning_beats_least_squares_at_low_snr_and_refining_adds_to_it():
    network = TESTBED.replace(power_mw=0.03).drop(1)
    data, frames = transmit(network, 260)
    ls, learned, refined = (
        sum_se(pilots_only(network), f"mmse:{keys}", data, frames)[0]
        for keys in ("estimator=ls", "estimator=learned", "refine=8")
    )
    assert ls < 0.95 * learned
    assert refined > 0.95 * sum_se(network, "mmse:refine=8", data, frames)[0] > learned


@pytest.mark.parametrize("antennas_per_ap", [1, 2])
def test_a_channel_that_stood_still_may_jump(antennas_per_ap):
    network = TESTBED.replace(speed_m_s=0, antennas_per_ap=antennas_per_ap).drop(1)
    data = network.data(320)
    frames = cellfree.Channel(network, 0).transmit(data)
    frames[300:] = cellfree.Channel(network, 1).transmit(data[300:])
    ls, learned = (
        sum_se(network, f"mmse:estimator={name}", data, frames, 300)[0]
        for name in ("ls", "learned")
    )
    assert learned > 0.97 * ls


def test_the_learner_is_told_nothing_of_the_gains():
    network = TESTBED.drop(1)
    _, frames = transmit(network, 10)
    np.testing.assert_array_equal(
        Receiver(TESTBED.drop(2), "mmse:estimator=learned").process(frames).symbols,
        Receiver(pilots_only(network), "mmse").process(frames).symbols,
    )


@pytest.mark.unsanitized
def test_it_follows_moving_users_and_a_jump_in_gain():
    network = TESTBED.replace(speed_m_s=1, carrier_hz=1e8, block_duration_s=0.01).drop(1)
    data, frames = transmit(network, 700)
    known, _ = sum_se(network, "mmse", data, frames, 600)
    frames[400:, :, ::2] *= 100
    frames[400:, :, 1::2] /= 100
    assert sum_se(network, "mmse:estimator=learned", data, frames, 600)[0] > 0.95 * known


@pytest.mark.parametrize("antennas_per_ap", [1, 2])
def test_bad_blocks_dead_antennas_and_silent_users_spoil_nothing(antennas_per_ap):
    _, _, data, frames = own_link(np.array([[1, 0, 0], [0, 0, 1.0]]), 60, 0.01)
    network = Network.from_pilots([[1, 0, 0], [0, 0, 1]], 6 // antennas_per_ap, antennas_per_ap, 32)
    frames[:, :, 3], frames[:20, :, 0], frames[0], frames[9, 5, 1] = 0, 0, 0, np.nan
    receiver = Receiver(network, "mmse")
    with pytest.warns(LinkWarning, match="unusable"):
        result = receiver.process(frames)
    assert receiver.counts["bad_blocks"] == 2
    assert np.isfinite(result.symbols).all()
    assert not result.sinr[:, 1].any()
    assert np.median(cellfree.measure(network, result.symbols[30:], data[30:]).sinr[:, 0]) > 1


@pytest.mark.parametrize("snr_db", [-30, 100, 190])
@pytest.mark.parametrize("antennas_per_ap", [1, 3])
def test_results_stay_finite_at_any_snr(snr_db, antennas_per_ap):
    for aps in (1, 5):
        network = TESTBED.replace(snr_db=snr_db, aps=aps, antennas_per_ap=antennas_per_ap).drop()
        _, frames = transmit(network, 80)
        result = Receiver(pilots_only(network), "japsic").process(frames)
        assert np.isfinite(result.symbols).all()
        assert (np.isfinite(result.sinr) & (result.sinr > 0)).all()


def test_users_who_share_a_pilot_cannot_be_told_apart_and_it_says_so():
    network = TESTBED.replace(tau_p=3).drop(1)
    data, frames = transmit(network, 250)
    receiver = Receiver(pilots_only(network), "mmse")
    with pytest.warns(LinkWarning, match="users share pilots"):
        result = receiver.process(frames)
    assert receiver.counts["confused_blocks"] == 250
    shares = np.bincount(network.pilot_index)[network.pilot_index] > 1
    assert_close(*result.estimate[:, shares].swapaxes(0, 1), 1e-5)
    assert result.sinr[:, shares].max() < 1
    assert cellfree.measure(network, result.symbols, data).user_se[~shares].min() > 2


REFUSALS = {
    "estimator = 'zf': must be one of known, learned, ls, auto": lambda n: Receiver(
        n, "mmse:estimator=zf"
    ),
    "estimator=known needs a network with gains": lambda n: cellfree.channel_estimator(
        pilots_only(n), estimator="known"
    ),
    r"channel_estimator\(network, estimator='ls'\)": lambda n: cellfree.combiner(
        n, "mf:estimator=ls"
    ),
    "makes its own estimate": lambda n: Receiver(n, "mf:estimator=ls").process(
        transmit(n, 1)[1], cellfree.Channel(n).state(1)
    ),
    "threads = 0": lambda n: cellfree.channel_estimator(pilots_only(n), threads=0),
}


@pytest.mark.parametrize("message", REFUSALS)
def test_refusals_name_their_cause(message):
    with pytest.raises(ValueError, match=message):
        REFUSALS[message](TESTBED.drop())
