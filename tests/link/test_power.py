# SPDX-License-Identifier: GPL-3.0-or-later
"""Power control."""

import numpy as np
import pytest
from gnuradio import cellfree

from support import transmit
from support.networks import town


def predicted_se(network, spec="mmse"):
    sinr = cellfree.Receiver(network, spec).process(transmit(network, 1500, seed=5)[1]).sinr
    return cellfree.spectral_efficiency(network, sinr)


@pytest.mark.parametrize("exponent", [-1, -0.5, 0.5])
def test_fractional_power(exponent):
    network = town(power_control="fractional", power_exponent=exponent).drop()
    weight = (10 ** (network.gain_db / 10) * network.clusters).sum(0) ** exponent
    assert network.power_mw == pytest.approx(100 * weight / weight.max())
    assert network.pilot_power_mw.tolist() == [100] * 5


@pytest.mark.parametrize("spec", ["mmse", "pmmse", "lpmmse", "japsic:mu=4"])
@pytest.mark.unsanitized
def test_max_min_evens_out_the_sinrs(spec):
    full, fair = (
        town(power_control=rule, power_receiver=spec, power_mw=[100, 50, 100, 200, 10]).drop(2)
        for rule in ("full", "max-min")
    )
    assert (fair.power_mw / full.power_mw).max() == pytest.approx(1)
    before, after = predicted_se(full, spec), predicted_se(fair, spec)
    assert after == pytest.approx(after.mean(), rel=0.06)
    assert np.ptp(before) > 0.5 * before.mean()
    assert after.min() > before.min()


def test_max_min_meets_its_closed_form_without_fading():
    # Orthogonal lines of sight: no interference, so equal SINRs mean equal received powers.
    gain_db = np.full((3, 3), -np.inf)
    np.fill_diagonal(gain_db, [0, -10, 7])
    network = cellfree.Network.from_gains(gain_db, range(3), 20, 3, rician_k_db=100)
    fair = cellfree.control_power(network, "max-min")
    assert fair.power_mw == pytest.approx([10, 100, 10**0.3], rel=1e-3)


@pytest.mark.parametrize("spec", ["mf", "mmse"])
@pytest.mark.unsanitized
def test_sum_se_power_is_a_local_maximum(spec):
    full = town(aps=4, antennas_per_ap=1).drop(1)
    best = cellfree.control_power(full, "sum-se", spec)
    peak = predicted_se(best, spec).sum()
    assert peak > 1.02 * predicted_se(full, spec).sum()
    for user in range(5):
        for factor in (0.5, 2):
            power = np.minimum(best.power_mw * factor ** (np.arange(5) == user), 100)
            assert predicted_se(best.with_power(power), spec).sum() < 1.005 * peak


@pytest.mark.parametrize("rule", ["fractional", "max-min", "sum-se"])
def test_an_unheard_user_does_not_drag_the_others_down(rule):
    network = cellfree.Network.from_gains([[0, -np.inf], [-3, -np.inf]], [0, 1], 20, 2)
    assert cellfree.control_power(network, rule).power_mw[0] == 100
