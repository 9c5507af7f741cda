# SPDX-License-Identifier: GPL-3.0-or-later
"""Local MR precoding in closed form, on Rayleigh fading."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ... import cellfree_python as native
from ...model.network import Network
from ..meter import spectral_efficiency
from .optimising import AIMS
from .power_rules import Floats, PowerRule, ratio


def has_closed_form(network: Network) -> bool:
    return network.rician_k_db is None and network.estimate_error_db is None


def _share_a_pilot(network: Network) -> NDArray[np.bool_]:
    assert network.pilot_index is not None
    return np.asarray(network.pilot_index[:, None] == network.pilot_index)


def _moments(network: Network) -> tuple[NDArray[Any], NDArray[Any]]:
    """Both [ap, user, N, N]: the covariance R, and q tau_p R Psi^-1, which estimates."""
    assert network.gain_db is not None
    identity = np.eye(network.antennas_per_ap)
    shape = identity if network.correlation is None else network.correlation
    covariance = (10 ** (network.gain_db / 10) * network.active)[..., None, None] * shape
    heard = network.tau_p * network.pilot_power_mw[:, None, None] * covariance
    shares = _share_a_pilot(network)
    return covariance, heard @ np.linalg.inv(np.einsum("ki,liab->lkab", shares, heard) + identity)


def estimate_energy(network: Network) -> Floats:
    """[user, ap]: the mean energy of the estimates, for 1 mW."""
    return _energy(*_moments(network))


def _energy(covariance: NDArray[Any], estimator: NDArray[Any]) -> Floats:
    return np.asarray(np.einsum("lkab,lkba->kl", estimator, covariance).real)


def local_mr_se(network: Network, ap_power_mw: Any = None) -> Floats:
    """Each user's hardening bound for the precoder "lmr" with the textbook's powers, in bit/s/Hz.

    This closed form needs no blocks. It holds for Rayleigh fading and reciprocal radios.
    """
    native.require_network(network)
    link = network.at(0).downlink
    rule = PowerRule.of(link, {"ap_power_mw": ap_power_mw})
    obstacles = {
        "rician_k_db or estimate_error_db": not has_closed_form(link),
        "played channels": link.channels is not None,
        "imperfect radios or motion": link.impairments or not link.is_reciprocal,
        f"ap_power_rule = {rule.name}": rule.name in AIMS,
        "ap_power_limit = block": rule.holds_in_each_block,
    }
    for name in filter(obstacles.get, obstacles):
        raise ValueError(f"the closed form does not hold with {name}")
    assert link.gain_db is not None
    (covariance, estimator), pilot_mw = _moments(link), link.pilot_power_mw
    power = rule.local_powers(np.where(link.clusters, 10 ** (link.gain_db / 10), 0).T)
    scale = ratio(power, _energy(covariance, estimator))
    coherent = np.einsum("il,liab,lkba->ki", np.sqrt(scale), estimator, covariance, optimize=True)
    coherent = abs(coherent) ** 2 * pilot_mw[:, None] / pilot_mw
    coherent *= _share_a_pilot(link)
    sent = np.einsum("il,liab->lab", scale, estimator @ covariance)
    rest = np.einsum("lab,lkba->k", sent, covariance).real + 1
    signal = coherent.diagonal()
    return spectral_efficiency(link, [signal / (coherent.sum(axis=1) - signal + rest)])
