# SPDX-License-Identifier: GPL-3.0-or-later
"""The APs' limits, and the rules that share their power."""

import numpy as np
import pytest
from gnuradio import cellfree
from gnuradio.cellfree.link.downlink import optimising
from numpy.testing import assert_allclose
from scipy.optimize import minimize

from support import transmit
from support.downlink import send
from support.networks import town

RULES = ["textbook", "equal", "fill", "max-min", "sum-se"]
LIMITS = np.linspace(2, 10, 9)


@pytest.fixture(scope="module")
def network():
    return town(direction="downlink", ap_power_mw=LIMITS.tolist(), side_m=600).drop(5)


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("spec", ["pmmse", "lpmmse"])
def test_every_ap_keeps_its_own_limit(network, spec, rule):
    _, frames = transmit(network, 1000)
    for limit in ("average", "block"):
        keys = {"ap_power_rule": rule, "ap_power_limit": limit, "training_blocks": 100}
        sent = cellfree.Precoder(network, spec, **keys).process(frames)
        load = (abs(sent.weights) ** 2).reshape(1000, 5, 9, 2).sum(axis=(1, 3)) / LIMITS
        assert_allclose(sent.ap_power_mw / LIMITS, load, 1e-5)
        ahead = (load - 1).cumsum(axis=0) if limit == "average" else load - 1
        assert ahead.max() <= (32 if (spec, limit) == ("pmmse", "average") else 0)
        assert load.mean(axis=0).max() > (0.1 if rule in RULES[:2] else 0.6)


def test_a_long_rest_allows_no_long_burst(network):
    _, frames = transmit(network, 1000)
    frames[:800] *= 0.05
    frames[800:] *= 5
    with pytest.warns(cellfree.LinkWarning):
        load = cellfree.Precoder(network, "lmr").process(frames).ap_power_mw[800:] / LIMITS
    assert 290 < load.sum(axis=0).max() <= 300


@pytest.mark.unsanitized
@pytest.mark.parametrize("spec", ["pmmse", "lpmmse"])
def test_each_rule_wins_by_its_own_aim(network, spec):
    runs = {rule: send(network, spec, 1500, ap_power_rule=rule) for rule in RULES}
    se = {rule: run.se["hardening"] for rule, run in runs.items()}
    assert max(se, key=lambda rule: se[rule].min()) == "max-min"
    assert max(se, key=lambda rule: se[rule].sum()) == "sum-se"
    assert se["max-min"].min() > 0.9 * se["max-min"].max()
    used = {rule: run.sent.ap_power_mw.mean(axis=0) / LIMITS for rule, run in runs.items()}
    if spec == "lpmmse":
        assert used["textbook"].min() > 0.85
    else:
        assert (used["fill"] >= used["textbook"]).all()
        assert used["fill"].sum() > 1.5 * used["textbook"].sum()
        assert se["fill"].sum() > 1.05 * se["textbook"].sum()


def test_the_distributed_max_min_powers_are_those_of_a_general_solver():
    rng = np.random.default_rng(0)
    users, aps = 3, 4
    draws = rng.standard_normal((200, users, aps, 2)).view(complex)[..., 0]
    channels = draws * 10 ** rng.uniform(-1, 0.5, (users, aps))
    weights = channels.conj() / np.sqrt((abs(channels) ** 2).mean(axis=0))
    parts = np.einsum("bkl,bil->bkil", channels, weights)

    def bound(power):
        root = np.sqrt(abs(power.reshape(users, aps)))
        mean = abs((parts.mean(axis=0) * root).sum(axis=2)) ** 2
        rest = mean.sum(axis=1) + (parts.var(axis=0) * root**2).sum(axis=(1, 2)) + 1
        return mean.diagonal() / (rest - mean.diagonal())

    start, limit = np.ones((users, aps)), np.full(aps, 3.0)
    ours = optimising.best_by_link(start, limit, [(weights, channels)], "max-min")
    rules = [
        {"type": "ineq", "fun": lambda x: bound(x[1:] ** 2) - x[0]},
        {"type": "ineq", "fun": lambda x: limit - (x[1:] ** 2).reshape(users, aps).sum(axis=0)},
    ]
    best = minimize(lambda x: -x[0], [0, *start.flat], method="SLSQP", constraints=rules)
    assert best.success
    assert (ours.sum(axis=0) <= limit).all()
    assert bound(start).min() < 0.9 * best.x[0]
    assert bound(ours).min() == pytest.approx(best.x[0], rel=0.02)
