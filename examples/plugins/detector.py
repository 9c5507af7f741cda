# SPDX-License-Identifier: GPL-3.0-or-later
"""A detector: expectation propagation (EP).

cellfree run testbed --plugin detector.py --receiver mmse --receiver ep --set modulation=qam16

Each round is MMSE with a Gaussian belief about each symbol. The constellation then corrects that
belief. With rounds=0, or with Gaussian symbols, it is MMSE.
"""

import numpy as np
from gnuradio import cellfree


def ep(
    y: np.ndarray,
    g: np.ndarray,
    z: np.ndarray,
    network: cellfree.Network,
    rounds: int = 4,
    step: float = 0.3,
) -> tuple[np.ndarray, np.ndarray]:
    channel = g.swapaxes(1, 2)  # [block, antenna, user]
    whitened = np.linalg.solve(cellfree.noise_covariance(z), channel).conj()
    gram, matched = (whitened.swapaxes(1, 2) @ channel)[:, None], y @ whitened
    # A belief is kept as its precision, and as its mean times that.
    precision, pull = np.ones(matched.shape), np.zeros_like(matched)
    for left in reversed(range(1 if network.modulation == "gaussian" else rounds + 1)):
        covariance = np.linalg.inv(gram + precision[..., None] * np.eye(network.users))
        own = np.einsum("...kk->...k", covariance).real
        mean = np.einsum("...ki,...i->...k", covariance, matched + pull)
        # Without a symbol's own belief, what is left is unbiased, as a decoder needs it.
        variance = 1 / np.maximum(1 / own - precision, 1e-12)
        symbols = (mean / own - pull) * variance
        if not left:
            break
        mean, doubt = on_constellation(symbols, variance, network)
        wanted = 1 / doubt - 1 / variance
        change = step * (wanted > 0)
        precision += change * (wanted - precision)
        pull += change * (mean / doubt - symbols / variance - pull)
    return symbols, variance


def on_constellation(
    symbols: np.ndarray, variance: np.ndarray, network: cellfree.Network
) -> tuple[np.ndarray, np.ndarray]:
    """Each symbol's posterior mean and variance."""
    mean, doubt = np.empty_like(symbols), np.empty_like(variance)
    for user in range(network.users):
        points = network.points(user)
        distance = abs(symbols[..., user, None] - points) ** 2 / variance[..., user, None]
        weight = np.exp(distance.min(axis=-1, keepdims=True) - distance)
        weight /= weight.sum(axis=-1, keepdims=True)
        mean[..., user] = weight @ points
        doubt[..., user] = (weight * abs(points - mean[..., user, None]) ** 2).sum(axis=-1)
    # A belief that is too sure of itself gives too low a variance, which misleads a decoder.
    return mean, np.maximum(doubt, 0.3 * np.minimum(variance, 1))


cellfree.register_detector("ep", ep)
