# SPDX-License-Identifier: GPL-3.0-or-later
"""Hard networks and broken samples."""

import warnings

import numpy as np
import pytest
from gnuradio import cellfree

from support import oracle, transmit
from support.networks import POISON, poisoned

RECEIVERS = [
    "mf",
    "uc",
    "mmse",
    "mmse-sic",
    "mmse:refine=4",
    "japsic",
    "japsic:adapt=theta",
    "japsic:theta=1e-3",
    "japsic:schedule=parallel,stages=2000",
]


def hard_gains():
    rng = np.random.default_rng(0)
    unheard = rng.uniform(-10, 10, (8, 4))
    unheard[:, 1], unheard[:, 2] = -400, -np.inf
    return {
        "-30 dB": np.full((8, 4), -30.0),
        "+100 dB": np.full((8, 4), 100.0),
        "+200 dB, more users than antennas": np.full((3, 12), 200.0),
        "+100 dB, more users than antennas": rng.uniform(90, 100, (3, 12)),
        "120 dB of spread": rng.uniform(-20, 100, (9, 6)),
        "identical users": np.tile(rng.uniform(40, 60, (8, 1)), 4),
        "unheard users": unheard,
        "one AP": rng.uniform(0, 30, (1, 5)),
    }


def hard_network(name, shared_pilots, modulation="gaussian"):
    gain_db = hard_gains()[name]
    users = gain_db.shape[1]
    tau_p = 2 if shared_pilots else users
    return cellfree.Network.from_gains(
        gain_db,
        np.arange(users) % tau_p,
        tau_c=tau_p + 60,
        tau_p=tau_p,
        power_mw=1,
        modulation=modulation,
    )


@pytest.mark.filterwarnings("ignore:the parallel schedule")
@pytest.mark.parametrize("shared_pilots", [False, True])
@pytest.mark.parametrize("name", hard_gains())
def test_results_are_finite_and_not_negative(target, name, shared_pilots):
    network = hard_network(name, shared_pilots)
    data, frames = transmit(network, 8)
    for spec in RECEIVERS:
        result = cellfree.Receiver(network, spec).process(frames)
        assert np.isfinite(result.symbols).all()
        assert np.all(result.state[:, -1].real >= 1)
        measured = cellfree.measure(network, result.symbols, data).sinr
        for sinr in (result.sinr, result.ideal, measured):
            assert np.isfinite(sinr).all()
            assert np.all(sinr >= 0)


@pytest.mark.parametrize("modulation", ["qpsk", "qam256"])
@pytest.mark.parametrize("shared_pilots", [False, True])
@pytest.mark.parametrize("name", hard_gains())
def test_soft_results_are_finite(target, name, shared_pilots, modulation):
    network = hard_network(name, shared_pilots, modulation)
    data, frames = transmit(network, 4)
    for spec in ("japsic:decisions=soft", "japsic:refine=4,decisions=soft", "mmse-sic:refine=2"):
        result = cellfree.Receiver(network, spec).process(frames)
        assert np.isfinite(result.symbols).all()
        assert np.all((result.variance > 0) & np.isfinite(result.variance))
        assert np.isfinite(cellfree.llrs(network, result.symbols, result.variance, 1)).all()
        errors = cellfree.count_errors(network, result.symbols, data, result.variance)
        assert np.isfinite([value for key, value in errors.items() if key != "users"]).all()


@pytest.mark.parametrize("spec", ["mmse", "japsic"])
@pytest.mark.parametrize("name", ["+100 dB", "+100 dB, more users than antennas"])
def test_ill_conditioned_networks_stay_accurate(target, name, spec):
    network = hard_network(name, shared_pilots=False)
    _, frames = transmit(network, 4)
    result = cellfree.Receiver(network, spec).process(frames)
    for frame, state, sinr in zip(frames, result.state, result.sinr, strict=True):
        np.testing.assert_allclose(
            sinr, oracle.receive(network, frame, spec, state)["sinr"], rtol=2e-3
        )


def test_quiet_input_leaves_no_denormals_and_the_callers_arithmetic_alone(target, small):
    _, frames = transmit(small, 2)
    frames[:, :, :6] *= 1e-41
    result = cellfree.Receiver(small, "mmse").process(frames)
    parts = abs(result.state.view(np.float32))
    assert not np.any((parts > 0) & (parts < np.finfo(np.float32).tiny))
    assert np.float32(1e-30) * np.float32(1e-10) > 0


def test_the_error_variance_does_not_cancel_at_high_snr():
    network = hard_network("+100 dB", shared_pilots=False)
    state = cellfree.Receiver(network, "mf").process(transmit(network, 1)[1]).state
    np.testing.assert_allclose(state[0, -1], 1 + 4 / 4, rtol=1e-6)


@pytest.mark.filterwarnings("ignore:the parallel schedule")
@pytest.mark.parametrize("spec", RECEIVERS)
def test_an_unheard_user_gets_zeros(spec):
    network = hard_network("unheard users", shared_pilots=False)
    result = cellfree.Receiver(network, spec).process(transmit(network, 4)[1])
    assert not result.symbols[:, :, 1:3].any()
    assert not result.sinr[:, 1:3].any()
    assert np.all(result.sinr[:, [0, 3]] > 0)


@pytest.mark.parametrize("spec", ["mmse", "japsic:mu=13", "japsic:theta=0", "mmse:refine=3"])
def test_an_absent_ap_is_never_selected(spec):
    small = cellfree.load_scenario(aps=13, users=5, side_m=200).drop()
    _, frames = transmit(small, 3)
    frames[1, :, 4] = 0
    result = cellfree.Receiver(small, spec).process(frames)
    assert result.selected.sum((1, 2)).tolist() == [65, 60, 65]
    assert not result.selected[1, :, 4].any()
    assert result.state[1, :, 4].tolist() == [0, 0, 0, 0, 0, 1]


def test_divergence_is_said_once_and_only_when_true(paper):
    _, frames = transmit(paper, 20)
    receiver = cellfree.Receiver(paper, "japsic:schedule=parallel")
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        receiver.process(frames)
        receiver.process(frames)
    assert ["diverges" in str(warning.message) for warning in said] == [True]
    assert receiver.counts["diverged_blocks"] >= 36

    light = cellfree.load_scenario("paper", users=2, tau_p=2, pilot_rule="greedy").drop()
    receiver = cellfree.Receiver(light, "japsic:schedule=parallel")
    receiver.process(transmit(light, 50)[1])
    assert receiver.counts["diverged_blocks"] == 0


@pytest.mark.parametrize("symbol", [0, -1])
@pytest.mark.parametrize("poison", POISON)
def test_a_bad_block_in_arrays_spares_the_others(target, small, poison, symbol):
    _, frames = transmit(small, 5)
    clean = cellfree.Receiver(small).process(frames)
    receiver = cellfree.Receiver(small)
    with pytest.warns(cellfree.LinkWarning, match="unusable"):
        result = receiver.process(poisoned(frames, poison, (2, symbol, 12)))
    assert receiver.counts["bad_blocks"] == 1
    for field in ("symbols", "estimate", "sinr", "ideal", "selected"):
        np.testing.assert_array_equal(getattr(result, field), poisoned(getattr(clean, field), 0))


@pytest.mark.parametrize("poison", POISON)
def test_bad_data_state_and_symbols_in_arrays(small, poison):
    data, frames = transmit(small, 5)
    with pytest.warns(cellfree.LinkWarning, match="unusable"):
        received = cellfree.Channel(small).transmit(poisoned(data, poison))
    assert np.isfinite(received).all()
    np.testing.assert_array_equal(np.delete(received, 2, 0), np.delete(frames, 2, 0))

    truth = cellfree.Channel(small).state(5)
    for bad in [(poisoned(frames, poison), truth), (frames, poisoned(truth, poison, (2, 0, 1)))]:
        with pytest.warns(cellfree.LinkWarning, match="unusable"):
            result = cellfree.Receiver(small).process(*bad)
        assert np.isfinite(result.symbols).all()
        assert result.symbols.any((1, 2)).tolist() == [True, True, False, True, True]

    with pytest.warns(cellfree.LinkWarning, match="unusable"):
        figures = cellfree.measure(small, poisoned(data, poison), data)
    assert figures.bad_blocks == 1
    assert not figures.sinr[2].any()
    assert np.isfinite(figures.sum_se)
