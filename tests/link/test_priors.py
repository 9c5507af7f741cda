# SPDX-License-Identifier: GPL-3.0-or-later
"""Soft symbols as prior knowledge, for detectors and for refinement."""

import numpy as np
import pytest
from gnuradio import cellfree

from support import assert_close, transmit

LINEAR = ["mf", "uc:theta=0.05", "mmse", "pmmse", "lpmmse", "japsic:mu=6", "japsic:adapt=mu"]


def partly_known(data, variance, seed=0):
    """A prior that is right about itself: the data are its mean plus noise of this variance."""
    rng = np.random.default_rng(seed)
    u = np.broadcast_to(variance, data.shape).astype(float)
    noise = (rng.normal(size=data.shape) + 1j * rng.normal(size=data.shape)) / np.sqrt(2)
    return (1 - u) * data + np.sqrt(u * (1 - u)) * noise, u


def measured(network, result, data):
    return cellfree.measure(network, result.symbols, data).sum_se


@pytest.mark.parametrize("spec", LINEAR)
def test_a_prior_that_says_nothing_changes_nothing(small, spec):
    data, frames = transmit(small, 3)
    without = cellfree.Receiver(small, spec).process(frames)
    result = cellfree.Receiver(small, spec).process(frames, prior=partly_known(data, 1))
    np.testing.assert_array_equal(result.symbols, without.symbols)
    np.testing.assert_allclose(result.sinr, without.sinr, rtol=1e-6)


def test_mmse_with_a_prior_is_the_textbook_canceller(small):
    data, frames = transmit(small, 1)
    u = np.array([1, 0.3, 0.01, 0.6, 0.1])
    mean, variance = partly_known(data, u)
    result = cellfree.Receiver(small, "mmse").process(frames, prior=(mean, variance))

    g, z = result.estimate[0].T.astype(complex), np.diag(result.state[0, -1].real)
    for k in range(5):
        others = np.arange(5) != k
        rest = z + (g * u)[:, others] @ g[:, others].conj().T
        w = np.linalg.solve(rest, g[:, k])
        sinr = (w.conj() @ g[:, k]).real
        cancelled = frames[0, 3:] - mean[0][:, others] @ g[:, others].T
        assert_close(result.symbols[0, :, k], cancelled @ w.conj() / sinr, 1e-4)
        assert result.sinr[0, k] == pytest.approx(sinr, rel=1e-4)


def test_a_prior_does_not_move_the_selection(small):
    data, frames = transmit(small, 3)
    receiver = cellfree.Receiver(small, "japsic:theta=0.05")
    selected = receiver.process(frames, prior=partly_known(data, 0.01)).selected
    np.testing.assert_array_equal(selected, receiver.process(frames).selected)


def test_with_all_symbols_known_the_matched_filter_delivers_the_ideal_figure(paper):
    data, frames = transmit(paper, 20)
    result = cellfree.Receiver(paper, "uc").process(frames, prior=partly_known(data, 0))
    ideal = cellfree.spectral_efficiency(paper, result.ideal).sum()
    assert cellfree.spectral_efficiency(paper, result.sinr).sum() == pytest.approx(ideal, rel=1e-3)
    # The meter's fitted gain takes in a user's own estimation error, so it reads a little more.
    assert 1 < measured(paper, result, data) / ideal < 1.1


def test_a_users_own_prior_does_not_leak_into_its_symbols(small):
    data, frames = transmit(small, 2)
    receiver = cellfree.Receiver(small, "mmse")
    mean, variance = partly_known(data, 0.2)
    wrong = mean.copy()
    wrong[..., 2] *= -1
    right, misled = (receiver.process(frames, prior=(m, variance)).symbols for m in (mean, wrong))
    assert_close(misled[..., 2], right[..., 2], 1e-4)


def test_large_networks_take_a_prior_too():
    network = cellfree.load_scenario("large", aps=361, users=128, side_m=1900, tau_c=50).drop()
    data, frames = transmit(network, 1)
    receiver = cellfree.Receiver(network, "japsic:mu=16")
    helped = receiver.process(frames, prior=partly_known(data, 0.01))
    assert measured(network, helped, data) > 1.03 * measured(
        network, receiver.process(frames), data
    )


@pytest.mark.parametrize(("estimator", "slack"), [("known", 0.1), ("learned", 0.3)])
def test_known_symbols_refine_like_pilots(estimator, slack):
    network = cellfree.load_scenario("testbed", power_mw=0.1).drop()
    data, frames = transmit(network, 60)
    truth = cellfree.Channel(network).state(60)[30:, : network.users]

    def error(keys, prior=None):
        receiver = cellfree.Receiver(network, f"mmse:estimator={estimator}{keys}")
        return np.mean(abs(receiver.process(frames, prior=prior).estimate[30:] - truth) ** 2)

    errors = [error(",refine=3", partly_known(data, u)) for u in (0, 0.3)]
    assert errors[0] < errors[1] < error(",refine=3") < error("")
    # Least squares on all tau_c symbols, in noise of variance 1. Learned gains add errors.
    assert errors[0] == pytest.approx(1 / network.tau_c, rel=slack)


@pytest.mark.unsanitized
def test_a_refined_sinr_is_still_predicted_with_a_prior(paper):
    data, frames = transmit(paper, 6)
    receiver = cellfree.Receiver(paper, "mmse:refine=8")
    result = receiver.process(frames, prior=partly_known(data, 0.1))
    assert measured(paper, result, data) > 1.1 * measured(paper, receiver.process(frames), data)
    predicted = cellfree.spectral_efficiency(paper, result.sinr).sum()
    assert predicted == pytest.approx(measured(paper, result, data), rel=0.1)


@pytest.mark.unsanitized
@pytest.mark.parametrize("modulation", ["gaussian", "qam16"])
def test_refinement_never_loses_by_a_true_prior(modulation):
    network = cellfree.load_scenario(modulation=modulation).drop(1)
    data, frames = transmit(network, 4)
    receiver = cellfree.Receiver(network, "mmse:refine=8")

    def others_se(prior):
        symbols = receiver.process(frames, prior=prior).symbols
        return cellfree.measure(network, symbols, data).user_se[20:].sum()

    without = others_se(None)
    assert others_se(partly_known(data, 1)) == pytest.approx(without, rel=1e-3)
    assert others_se(partly_known(data, np.arange(40) >= 20)) > without


def test_short_blocks_of_a_constellation_are_refined_with_a_prior_too():
    network = cellfree.load_scenario("testbed", tau_c=10, modulation="qpsk").drop()
    data, frames = transmit(network, 3)
    receiver = cellfree.Receiver(network, "mmse:refine=2")
    receiver.process(frames, prior=partly_known(data, 0))
    assert not receiver.counts["unrefined_blocks"]


@pytest.mark.parametrize("spec", ["mmse-sic", "japsic:decisions=soft"])
def test_receivers_that_decide_refuse_a_prior(mixed, spec):
    data, frames = transmit(mixed, 1)
    with pytest.raises(ValueError, match="makes its own decisions: give it no prior"):
        cellfree.Receiver(mixed, spec).process(frames, prior=partly_known(data, 0.5))


MISTAKES = {
    "a pair of the symbols' mean and variance": lambda m, u: m,
    r"mean has shape \[1, 20, 5\]": lambda m, u: (m[:1], u),
    "mean must be finite": lambda m, u: (m * np.nan, u),
    "variance must be from 0": lambda m, u: (m, -u),
    "variance = .* real numbers": lambda m, u: (u, m),
}


@pytest.mark.parametrize("message", MISTAKES)
def test_a_bad_prior_is_refused(small, message):
    data, frames = transmit(small, 2)
    with pytest.raises(ValueError, match=message):
        cellfree.Receiver(small).process(frames, prior=MISTAKES[message](*partly_known(data, 0.5)))
