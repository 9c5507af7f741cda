# SPDX-License-Identifier: GPL-3.0-or-later
"""Uplink power control. It sees the network's statistics, never a block of the link."""

import warnings
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import NDArray

from .. import cellfree_python as native
from ..model.checks import LinkWarning, refusal
from ..model.network import Network
from .arrays import Receiver
from .receivers import LinkFormat, ReceiverSpec
from .uatf import Moments, usual_blocks

Floats = NDArray[np.float64]
OPTIMISING_RULES = ("max-min", "sum-se")
RULES = ("full", "fractional", *OPTIMISING_RULES)
AIMS = ("predicted", "uatf")
TRAINING_BLOCKS = 128
ROUNDS = 6
STEPS = 100
# Under the bound a step is cheap, so it goes on until the powers change by less than SETTLED.
UATF_ROUNDS, UATF_STEPS, SETTLED = 12, 3000, 2e-3
LEAST_SHARE = 1e-6  # Of a user's limit; switched off, it would have no weights to come back with.


def control_power(
    network: Network,
    rule: str,
    receiver: str | ReceiverSpec = "mmse",
    exponent: float = -0.5,
    kind: str = "predicted",
) -> Network:
    """The network with its data powers set by a rule, each at most what it was.

    Args:
        rule: "full"; "fractional", by the gain of each user's cluster to the `exponent`;
            "max-min", which evens out the SE of `receiver`; or "sum-se", which raises its sum
            to a local maximum.
        kind: The SE at which those two aim: "predicted" or "uatf".
    """
    native.require_network(network)
    if rule not in RULES:
        raise refusal("rule", rule, f"one of {', '.join(RULES)}")
    if kind not in AIMS:
        raise refusal("kind", kind, f"one of {', '.join(AIMS)}")
    if network.update_blocks:
        control = partial(control_power, rule=rule, receiver=receiver, exponent=exponent, kind=kind)
        return network._hand_future(control(network.at(0)), control)
    if rule == "full":
        return network
    limit = network.power_mw
    if rule == "fractional":
        return network.with_power(_floored(limit * _fractions(network, exponent), limit))

    network.size.require_dense(f"power control by {rule}")
    # Weights and powers take turns, each made for the other.
    spec = linear_receiver(receiver, network)
    step = Coupling.even_out if rule == "max-min" else Coupling.raise_sum
    is_bound, power = kind == "uatf", limit
    for _ in range(UATF_ROUNDS if is_bound else ROUNDS):
        model, before = network.with_power(power).statistics(network.tau_p + 1), power
        coupling = (Coupling.of_bound if is_bound else Coupling.of)(model, spec)
        for _ in range(UATF_STEPS if is_bound else STEPS):
            last, power = power, _floored(step(coupling, power, limit), limit)
            if is_bound and abs(power / last - 1).max() < SETTLED / UATF_STEPS:
                break
        if is_bound and abs(power / before - 1).max() < SETTLED:
            break
    return network.with_power(power)


def linear_receiver(text: str | ReceiverSpec, network: LinkFormat) -> ReceiverSpec:
    spec = ReceiverSpec.parse(text, network)
    if spec.stages.changed() or not spec.is_linear or "adapt" in spec.settings:
        allowed = "linear and fixed, such as mmse, lpmmse or japsic"
        raise refusal("power_receiver", spec.text, allowed)
    return spec


def _floored(power: Floats, limit: Floats) -> Floats:
    return np.clip(power, np.maximum(LEAST_SHARE * limit, native.min_power_mw), limit)


def _fractions(network: Network, exponent: float) -> Floats:
    if not -1 <= native.real_number("exponent", exponent) <= 1:
        raise refusal("exponent", exponent, "from -1 to 1")
    served = network.clusters
    assert network.gain_db is not None
    gain = np.sum(10 ** (network.gain_db / 10), axis=0, where=served)
    weight = np.power(gain, exponent, where=gain > 0, out=np.zeros_like(gain))
    return np.where(gain > 0, weight / max(weight.max(), 1e-300), 1.0)


@dataclass(frozen=True)
class Coupling:
    """For fixed weights, a block's predicted SINR_k = p_k / (leakage[k] . p + noise[k])."""

    leakage: Floats
    """[block, user, other], the user's own estimation error included."""
    noise: Floats
    """[block, user]; infinite for an unheard user."""

    @classmethod
    def of(cls, model: Network, spec: ReceiverSpec) -> "Coupling":
        users, antennas, n = model.users, model.antennas, model.antennas_per_ap
        air = native.ChannelKernel(model, native.private_seed, 1)
        receiver = Receiver(model, spec)
        errors = model.error_covariance.transpose(0, 2, 3, 1).reshape(-1, users)
        data = np.ones((1, 1, users), np.complex64)
        frames = np.empty((1, model.tau_c, antennas), np.complex64)
        leakage, noise = [], []
        for block in range(TRAINING_BLOCKS):
            air.transmit(block, data, False, frames)
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", LinkWarning)
                result = receiver.weigh(frames)
            weights = result.weights[0].astype(complex)
            per_ap = weights.reshape(users, -1, n)
            outer = (per_ap[..., None] * per_ap[..., None, :].conj()).reshape(users, -1)
            others = abs(weights @ result.estimate[0].T) ** 2 * (1 - np.eye(users))
            leakage.append(others + np.maximum((outer @ errors).real, 0))
            noise.append(np.where(result.sinr[0] > 0, np.sum(abs(weights) ** 2, axis=1), np.inf))
        power = model.power_mw
        return cls(np.array(leakage) * power[:, None] / power, np.array(noise) * power)

    @classmethod
    def of_bound(cls, model: Network, spec: ReceiverSpec) -> "Coupling":
        """The use-and-then-forget bound has the same form, as if it were one block."""
        moments, power = Moments.drawn(model, spec, usual_blocks(model), 0), model.power_mw
        heard = moments.signal > 0
        per_signal = np.divide(power, moments.signal, where=heard, out=np.zeros_like(power))
        leakage = moments.leakage * per_signal[:, None] / power
        return cls(leakage[None], np.where(heard, moments.noise * per_signal, np.inf)[None])

    def sinr(self, power: Floats) -> Floats:
        return np.asarray(power / (self.leakage @ power + self.noise))

    def even_out(self, power: Floats, limit: Floats) -> Floats:
        """One step toward equal SE, with the neediest user at its limit."""
        effective = np.expm1(np.log1p(self.sinr(power)).mean(axis=0))
        if not effective.any():
            return limit
        wanted = np.divide(power, effective, where=effective > 0, out=np.zeros_like(power))
        return np.where(effective > 0, wanted / (wanted / limit).max(), limit)

    def raise_sum(self, power: Floats, limit: Floats) -> Floats:
        """One step toward powers at which each user gains as much as it costs the others."""
        sinr = self.sinr(power)
        gain = sinr / (1 + sinr)
        harm = (gain * sinr / power).ravel() @ self.leakage.reshape(-1, len(power))
        return np.asarray(np.divide(gain.sum(axis=0), harm, where=harm > 0, out=limit.copy()))
