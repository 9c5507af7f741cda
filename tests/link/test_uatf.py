# SPDX-License-Identifier: GPL-3.0-or-later
"""The use-and-then-forget bound, and power control under it."""

import numpy as np
import pytest
from gnuradio import cellfree
from gnuradio.cellfree.link.custom import noise_covariance
from scipy.optimize import linprog

from support import transmit

pytestmark = pytest.mark.unsanitized
SCENARIO = cellfree.load_scenario(
    "book", aps=8, antennas_per_ap=2, users=5, tau_p=3, side_m=250, angular_spread_deg=None
)


def matched_filter_terms(network):
    """The closed form in Rayleigh fading: SINR = p signal / (coupling p + noise)."""
    gain, n = 10 ** (network.gain_db / 10), network.antennas_per_ap
    pilot = network.tau_p * network.pilot_power_mw
    shares = network.pilot_index[:, None] == network.pilot_index
    known = pilot * gain**2 / ((pilot * gain) @ shares + 1)
    coherent = n * (known / gain).T @ gain * np.sqrt(pilot / pilot[:, None])
    others = shares & ~np.eye(network.users, dtype=bool)
    return (n * known.sum(0)) ** 2, n * known.T @ gain + others * coherent**2, n * known.sum(0)


def closed_form(network):
    signal, coupling, noise = matched_filter_terms(network)
    return network.power_mw * signal / (coupling @ network.power_mw + noise)


@pytest.mark.parametrize("receiver", ["mf", "mr", "lmr:weights=equal,select=all"])
def test_the_matched_filter_has_its_closed_form(receiver):
    network = SCENARIO.replace(power_mw=[100, 20, 5, 60, 1], pilot_power_mw=30).drop(2)
    bound = cellfree.uatf_bound(network, receiver, 60_000)
    np.testing.assert_allclose(bound.sinr, closed_form(network), rtol=0.03)
    assert (bound.kind, bound.blocks) == ("uatf", 60_000)
    assert bound.sum_se == pytest.approx((1 - 3 / 200) * np.log2(1 + bound.sinr).sum())


def mmse(g, z):
    return np.linalg.solve(g @ g.conj().T + z, g).conj().T


FORMULAS = {
    "mf": lambda g, z: g.conj().T,
    "zf": lambda g, z: np.linalg.pinv(g),
    "przf:select=all": lambda g, z: mmse(g, np.eye(len(z))),
    **dict.fromkeys(["mmse", "pmmse:select=all", "japsic:select=all,stages=4000"], mmse),
    "scaled": lambda g, z: 1e-9j * abs(g[0, 0]) * mmse(g, z),
}


@pytest.mark.parametrize("receiver", FORMULAS)
@pytest.mark.parametrize(
    "sizes", [{}, {"aps": 30, "antennas_per_ap": 1, "users": 12, "side_m": 900}]
)
def test_weights_keep_the_scale_of_their_formula(receiver, sizes):
    cellfree.register_receiver("scaled", FORMULAS["scaled"])
    network = SCENARIO.replace(**sizes).drop(1)
    users, truth = network.users, cellfree.Channel(network).state(12)
    state = cellfree.Receiver(network, "mf").process(transmit(network, 12)[1]).state
    w = np.array(
        [
            FORMULAS[receiver](s[:users].T.astype(complex), noise_covariance(s[users:]))
            for s in state
        ]
    )
    through = w @ truth[:, :users].swapaxes(1, 2)
    signal = abs(np.diag(through.mean(0))) ** 2
    rest = (abs(through) ** 2).sum(2).mean(0) - signal + (abs(w) ** 2).sum(2).mean(0)
    bound = cellfree.uatf_bound(network, receiver, state=state, truth=truth)
    np.testing.assert_allclose(bound.sinr, signal / rest, rtol=2e-3)


def test_it_lies_below_the_predicted_se_and_lsfd_raises_it():
    network = SCENARIO.drop(3)
    _, frames = transmit(network, 2000)
    bounds = {}
    for spec in ("lmr", "lmr:weights=equal", "mmse", "japsic:mu=3"):
        sinr = cellfree.Receiver(network, spec).process(frames).sinr
        bounds[spec] = cellfree.uatf_bound(network, spec)
        assert all(bounds[spec].user_se < cellfree.spectral_efficiency(network, sinr))
    assert bounds["lmr"].sum_se > 1.1 * bounds["lmr:weights=equal"].sum_se


def test_it_takes_the_true_channel_so_an_estimator_cannot_flatter_it():
    def overconfident(frames, network):
        g = cellfree.Receiver(network, "mf").process(frames).estimate
        return g, np.tile(1e-6 * np.eye(2), (len(g), 1, network.aps))

    cellfree.register_estimator("overconfident", overconfident)
    network = SCENARIO.replace(tau_c=4).drop(3)
    own, known, perfect = (
        cellfree.uatf_bound(network, f"mmse:estimator={name}", 2000).sum_se
        for name in ("overconfident", "known", "perfect")
    )
    assert own < known < perfect


def test_played_channels_are_its_fading():
    channels = np.array([[[3, 0], [0, 1j]]])
    network = cellfree.Network.from_channels(channels, [0, 1], tau_p=2, power_mw=10)
    bound = cellfree.uatf_bound(network, "mf:estimator=perfect")
    np.testing.assert_allclose(bound.sinr, [90, 10], rtol=1e-4)


@pytest.mark.parametrize("receiver", ["mmse-sic", "f-ic", "mmse:refine=2", "japsic:decisions=soft"])
def test_a_receiver_without_such_weights_is_refused_by_name(receiver):
    with pytest.raises(ValueError, match=f"{receiver} has no uatf bound"):
        cellfree.uatf_bound(SCENARIO.replace(modulation="qpsk").drop(), receiver)


@pytest.mark.parametrize("receiver", ["mf", "mmse", "pmmse", "lpmmse", "japsic:mu=4"])
def test_max_min_gives_equal_sinrs(receiver):
    keys = {"power_control": "max-min", "power_kind": "uatf", "power_receiver": receiver}
    network = SCENARIO.replace(**keys).drop(4)
    sinr = cellfree.uatf_bound(network, receiver).sinr
    assert sinr.max() / sinr.min() < 1.002
    assert network.power_mw.max() == pytest.approx(100)
    assert sinr.min() > cellfree.uatf_bound(SCENARIO.drop(4), receiver).sinr.min()


@pytest.mark.parametrize("seed", range(3))
def test_max_min_reaches_the_optimum_of_linear_programs(seed):
    network = SCENARIO.replace(power_mw=[100, 20, 50, 60, 10]).drop(seed)
    signal, coupling, noise = matched_filter_terms(network)
    low, high = 0, 100
    while high - low > 1e-5:
        goal = (low + high) / 2
        rows = (goal * coupling - np.diag(signal)) / noise[:, None]
        bounds = [(0, limit) for limit in network.power_mw]
        is_feasible = linprog(np.ones(5), rows, np.full(5, -goal), bounds=bounds).success
        low, high = (goal, high) if is_feasible else (low, goal)
    controlled = cellfree.control_power(network, "max-min", "mf", kind="uatf")
    np.testing.assert_allclose(closed_form(controlled), low, rtol=0.04)
    assert closed_form(controlled).min() <= low * 1.001


def test_sum_se_raises_the_bound():
    network = SCENARIO.drop(4)
    controlled = cellfree.control_power(network, "sum-se", "mf", kind="uatf")
    before, after = (np.log2(1 + closed_form(one)).sum() for one in (network, controlled))
    assert after > 1.02 * before
