# SPDX-License-Identifier: GPL-3.0-or-later
"""What the users get, with perfect radios and with others."""

import numpy as np
import pytest
from gnuradio import cellfree
from numpy.testing import assert_allclose, assert_array_equal

from support import assert_close
from support.downlink import indoors, send
from support.networks import town

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


@pytest.mark.unsanitized
@pytest.mark.parametrize("spec", ["pmmse", "lpmmse", "lmr", "japsic:mu=5"])
def test_the_symbols_show_the_figures_that_the_gains_give(spec):
    run = send(town(tau_c=102, direction="downlink").drop(1), spec, 2000)
    assert_allclose(run.se["measured"], run.se["genie"], 0.02)
    assert (run.se["measured"] > run.se["hardening"]).all()
    assert_allclose(run.se["achieved"], run.se["hardening"], 0.02)
    predicted = cellfree.spectral_efficiency(run.link, run.sent.sinr)
    assert_allclose(predicted, run.se["hardening"], 0.1)


@pytest.mark.unsanitized
def test_the_closed_form_of_mr_holds_with_unequal_pilots():
    network = town(pilot_power_mw=[1, 100, 10, 30, 3], tau_c=5).drop(2)
    frames = cellfree.Channel(network).transmit(network.data(20000))
    se = cellfree.downlink_se(network, "lmr", frames, cellfree.Channel(network).state(20000))
    assert_allclose(se["hardening"], cellfree.local_mr_se(network), 0.04)


def test_downlink_pilots_recover_most_of_what_the_mean_gain_loses():
    se = send(indoors(downlink_pilots=4), "lpmmse", 500).se
    assert 0.97 * se["measured"].sum() < se["achieved"].sum() <= se["measured"].sum()
    assert se["achieved"].sum() > 1.1 * se["hardening"].sum()


def test_a_turn_that_users_do_not_know_costs_them_all_that_they_achieve():
    network = indoors().replace(user_mismatch=[1, -1, 1j, 1])
    with pytest.warns(cellfree.LinkWarning, match="without downlink_pilots"):
        se = send(network).se
    assert (se["measured"] > 5).all()
    assert_allclose(se["achieved"][[1, 2]], 0, atol=0.05)
    assert (se["achieved"][[0, 3]] > 5).all()


def test_the_way_back_is_that_of_physical_chains():
    """The air is h^T both ways, and real APs send conj(w) s."""
    keys = {"ap_phase_offset_deg": "random", "user_phase_offset_deg": "random"}
    keys |= {"ap_mismatch_deg": 90, "ap_mismatch_db": 3, "user_mismatch_deg": 90}
    network = town(direction="downlink", **keys).drop(0)
    run = send(network, blocks=3, training_blocks=9)
    air = cellfree.Channel(town().drop(0)).state(3)[:, :5] / 10
    ap, user = (np.exp(1j * np.radians(network.impairments[k])) for k in [*keys][:2])
    sending = network.ap_mismatch.ravel() * ap.repeat(2).conj()
    back = (network.user_mismatch * user.conj())[:, None] * air * sending
    assert_close(run.gains.conj(), back @ run.sent.weights.conj().swapaxes(1, 2), 1e-4)
    assert_close(run.air.mismatch(1)[0], sending / ap.repeat(2), 1e-5)
    with pytest.warns(cellfree.LinkWarning, match="reciprocal"):
        cellfree.downlink_se(network, "mf", run.frames, cellfree.Channel(network).state(3))


def test_the_channel_ages_between_the_pilots_and_the_downlink():
    network = town(direction="both", speed_m_s=30, tau_c=100, ap_power_mw=1e9).drop(0)
    run = send(network, blocks=4, training_blocks=9)
    middle = network.tau_d // 2
    heard = run.heard[:, network.downlink_pilots + middle]
    assert_close(heard, np.einsum("bki,bi->bk", run.gains, run.data[:, middle]), 1e-3)
    still = send(town(direction="both", tau_c=100, ap_power_mw=1e9).drop(0), blocks=4)
    assert run.se["genie"].sum() < 0.8 * still.se["genie"].sum()


@pytest.mark.parametrize("fault", [{"ap_phase_offset_deg": "random"}, {"ap_mismatch_deg": 180}])
@pytest.mark.parametrize("seed", range(2))
def test_calibration_restores_the_coherent_gain(fault, seed):
    ideal, lost, restored = (
        send(indoors(seed, downlink_pilots=4, **keys), blocks=300, training_blocks=200).se
        for keys in ({}, fault, fault | {"calibration": True, "ap_mismatch_db": 2})
    )
    for kind in ideal:
        assert lost[kind].sum() < 0.55 * ideal[kind].sum()
        assert restored[kind].sum() > 0.95 * ideal[kind].sum()


def phase_errors(blocks, **keys):
    left = cellfree.DownlinkChannel(indoors(calibration=True, **keys)).mismatch(blocks)
    return np.angle(left * left.mean(axis=1, keepdims=True).conj()) ** 2


def test_the_error_follows_the_snr_and_grows_until_the_next_calibration():
    keys = {"ap_mismatch_deg": 180, "calibration_blocks": 1}
    loud, quiet = (phase_errors(60, calibration_snr_db=snr, **keys).mean() for snr in (40, 20))
    # Each of 15 pairs gives a phase with a variance of 1 / SNR.
    assert loud == pytest.approx(1e-4 / 16, rel=0.25)
    assert quiet / loud == pytest.approx(100, rel=0.1)
    aged = phase_errors(2000, ap_phase_noise_hz=0.1, calibration_blocks=20, calibration_snr_db=60)
    # Both ways add up, so the phase wanders twice as far as the oscillator's.
    variance = 4 * 2 * np.pi * 0.1 * 1e-3 * (np.arange(20) + 0.5) * 15 / 16
    assert_allclose(aged.reshape(-1, 20, 16).mean(axis=(0, 2)), variance, 0.15)


def test_the_phases_fit_weak_soundings_as_well_as_the_likeliest_ones():
    air = cellfree.DownlinkChannel(
        indoors(ap_mismatch_deg=180, calibration=True, calibration_snr_db=1)
    )
    errors = []
    for block in range(30):
        heard = air.soundings(block)
        best = found = cellfree.estimate_mismatch(heard)
        for _ in range(100):
            best = np.exp(1j * np.angle((heard * heard.T.conj()) @ best))
        left = np.array([found, best]) / air.network.ap_mismatch.ravel()
        errors.append(np.angle(left * left.mean(axis=1, keepdims=True).conj()).var(axis=1))
    ours, likeliest = np.sqrt(np.mean(errors, axis=0))
    assert ours < 1.1 * likeliest


def test_mismatch_is_found_along_a_chain_of_antennas_that_hear_only_their_neighbours():
    rng = np.random.default_rng(1)
    sending, hearing = rng.uniform(0.7, 1.4, (2, 30)) * np.exp(2j * np.pi * rng.random((2, 30)))
    air = 1e4 * (np.eye(30, k=1) + np.eye(30, k=-1))
    left = cellfree.estimate_mismatch(sending[:, None] * air * hearing) * hearing / sending
    assert_allclose(left, left[0], 1e-3)
    assert_array_equal(cellfree.estimate_mismatch(np.zeros((3, 3))), 1)


def test_the_bound_starts_anew_when_the_network_changes():
    network = indoors(activity=0.5, update_blocks=100)
    se = send(network, blocks=400, training_blocks=100).se
    assert_allclose(se["hardening"], se["achieved"], 0.1)


@pytest.mark.parametrize("pilots", [0, 4])
def test_coded_slots_arrive(pilots):
    link = indoors(direction="both", coding="ldpc", mcs=10, downlink_pilots=pilots).downlink
    grant = cellfree.LinkAdapter(link).grant()
    payloads = cellfree.random_payloads(grant)
    data = cellfree.encode(link, grant, payloads)
    sent = cellfree.Precoder(link).process(cellfree.Channel(link).transmit(data), data)
    result = cellfree.equalise(link, cellfree.DownlinkChannel(link).transmit(sent.samples), sent)
    result.symbols[3] = np.nan
    with pytest.warns(cellfree.LinkWarning, match="unusable"):
        decoded = cellfree.Decoder(link).decode(result.symbols, result.variance, grant)
    assert decoded.bad_blocks == 1
    assert_array_equal(decoded.payloads, payloads)
