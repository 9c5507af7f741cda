# SPDX-License-Identifier: GPL-3.0-or-later
"""From a receiver to a precoder: which ones can be, and the scales that give their powers."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ... import cellfree_python as native
from ...model.network import Network
from ..receivers import BESIDE_UPLINK, LinkFormat, ReceiverSpec, Stages
from ..uatf import PRODUCTS, Batch, draws
from .local_mr import estimate_energy, has_closed_form
from .optimising import AIMS, best_by_link, evened, with_largest_sum
from .power_rules import Floats, PowerRule, ratio

LEAST_BLOCKS, AMPLE_BLOCKS = 100, 1000
Batches = Callable[[], Iterable[Batch]]


def precoder_spec(text: str | ReceiverSpec, link: LinkFormat) -> ReceiverSpec:
    spec = ReceiverSpec.parse(text, link)
    stages = spec.stages
    if not spec.is_linear or stages.turbo:
        raise ValueError(
            f"receiver {spec.text!r} makes no precoder, since its symbols are not linear weights "
            "times the samples"
        )
    if stages.refine or (stages.estimator in ("learned", "ls")):
        raise ValueError(
            f"receiver {spec.text!r} estimates from the uplink's data too, and a precoder may "
            "use only the pilots"
        )
    return replace(spec, is_precoder=True)


def specs_on(link: LinkFormat, texts: Sequence[str]) -> list[ReceiverSpec]:
    """The receivers of a link's uplink, and then the precoders of its downlink."""
    size = link.size
    receivers = [ReceiverSpec.parse(text, link) for text in texts if size.tau_u]
    precoders = [precoder_spec(text, link) for text in texts if size.tau_d]
    return receivers + [
        replace(s, text=s.text + BESIDE_UPLINK * bool(receivers)) for s in precoders
    ]


def native_precoder(spec: ReceiverSpec) -> tuple[native.ReceiverType, dict[str, Any]]:
    """The power rule takes the place of the weights with which a CPU adds local estimates."""
    stages = Stages(estimator=spec.stages.estimator)
    receiver, options = replace(spec, stages=stages).native_chain()
    return receiver, options | ({"weights": "equal"} if "weights" in receiver.keys else {})


@dataclass(frozen=True, eq=False)
class PowerPlan:
    """The fields of the kernels' power_plan."""

    scales: NDArray[np.float32]
    limit_mw: Floats
    holds_in_each_block: bool
    mean_gain: NDArray[np.complex64]
    sinr: NDArray[np.float32]

    @classmethod
    def unlimited(cls, scales: Floats) -> PowerPlan:
        users, aps = scales.shape
        unknown = np.zeros(users, np.complex64), np.zeros(users, np.float32)
        return cls(scales.astype(np.float32), np.full(aps, np.inf), False, *unknown)

    def within(self, rule: PowerRule) -> PowerPlan:
        return replace(self, limit_mw=rule.limit_mw, holds_in_each_block=rule.holds_in_each_block)


@dataclass(frozen=True)
class Trial:
    """A precoder on some blocks of a downlink that does not change."""

    link: Network
    spec: ReceiverSpec
    batches: Batches

    @classmethod
    def drawn(cls, network: Network, spec: ReceiverSpec, blocks: int | None) -> Trial:
        """On blocks from the network's statistics, which are none of the link's."""
        model = network.statistics(network.tau_p + 1).downlink
        ample = PRODUCTS // (network.users**2 * network.antennas)
        count = blocks or min(max(ample, LEAST_BLOCKS), AMPLE_BLOCKS)
        return cls(model, spec, lambda: draws(model, spec, count, 0))

    def energy(self) -> Floats:
        """[user, ap]: the mean of |v|^2, for the weights v of the receiver's formula."""
        link, spec = self.link, self.spec
        total, blocks = np.zeros((link.users, link.aps)), 0
        for weights, _ in self._weights(PowerPlan.unlimited(np.ones_like(total))):
            parts = weights.view(np.float32).reshape(len(weights), link.users, link.aps, -1)
            total += np.einsum("bklp,bklp->kl", parts, parts, dtype=float)
            blocks += len(weights)
        is_mr = spec.name == "lmr" and spec.stages.estimator in ("auto", "known")
        if is_mr and has_closed_form(link):
            return (total > 0) * link.power_mw[:, None] * estimate_energy(link)
        return total / blocks

    def tally(self, plan: PowerPlan) -> native.DownlinkTally:
        """Of the gains that this plan gives on a reciprocal channel."""
        tally = native.DownlinkTally(self.link.size)
        for weights, channels in self.blocks(plan):
            tally.add(len(weights), gains=channels @ weights.swapaxes(1, 2))
        return tally

    def blocks(self, plan: PowerPlan) -> Iterator[tuple[NDArray[Any], NDArray[Any]]]:
        """Batches of the weights and of conj(h), both [block, user, antenna]."""
        per_mw = (self.link.power_mw[:, None] ** -0.5).astype(np.float32)
        for weights, truth in self._weights(plan):
            yield weights, truth[:, : self.link.users].conj() * per_mw

    def _weights(self, plan: PowerPlan) -> Iterator[tuple[NDArray[Any], NDArray[Any]]]:
        link = self.link
        kernel = native.PrecoderChain(link, *native_precoder(self.spec), lambda *_: plan, 1)
        for frames, state, truth in self.batches():
            weights = np.empty((len(frames), link.users, link.antennas), np.complex64)
            kernel.process(0, frames=frames, state=state, weights=weights)
            yield weights, truth


def plan_powers(rule: PowerRule, energy: Floats, trial: Trial) -> PowerPlan:
    """Without the limits, and without what the users are told."""
    assert trial.link.gain_db is not None
    gain = np.where(energy > 0, 10 ** (trial.link.gain_db.T / 10), 0)
    is_local = trial.spec.native_type()[0].is_local
    if is_local:
        power = rule.local_powers(gain)
    else:
        rule = rule.with_headroom(power := rule.central_powers(gain, energy, trial.link.tau_p))
    if rule.name == "fill":
        power = rule.filled(power)
    if rule.name in AIMS and is_local:
        batches = trial.blocks(_plan_for(power, energy, is_local))
        power = best_by_link(power, rule.limit_mw, batches, rule.name)
    if rule.name == "max-min" or (rule.name == "sum-se" and not is_local):
        moments = trial.tally(_plan_for(power, energy, is_local)).moments()
        by_user = evened if rule.name == "max-min" else with_largest_sum
        power = by_user(power, rule.limit_mw, *moments)
    return _plan_for(power, energy, is_local)


def _plan_for(power: Floats, energy: Floats, is_local: bool) -> PowerPlan:
    """A centralised precoder keeps each user's direction, also where it was never seen to go."""
    if not is_local:
        power, energy = (
            np.sum(x, axis=1, keepdims=True).repeat(x.shape[1], 1) for x in (power, energy)
        )
    return PowerPlan.unlimited(np.sqrt(ratio(power, energy)))


@dataclass(frozen=True)
class Planner:
    """What a live precoder calls when its network or its settings change."""

    spec: ReceiverSpec
    power: Mapping[str, Any]
    training_blocks: int | None = None
    given: Trial | None = None
    """The blocks for the weights' mean energy, in place of drawn ones. A limit on average then
    holds over those blocks, and is not watched."""

    def __call__(self, known: native.NetworkBase, settings: dict[str, Any]) -> PowerPlan:
        network = Network(known)
        spec = self.spec if self.spec.weights else replace(self.spec, settings=settings)
        rule = PowerRule.of(network, self.power)
        trial = Trial.drawn(network, spec, self.training_blocks)
        plan = plan_powers(rule, (self.given or trial).energy(), trial)
        if rule.holds_in_each_block or not self.given:
            plan = plan.within(rule)
        tally = trial.tally(plan)
        mean_gain, sinr = tally.moments()[0], tally.average("hardening").sinr
        return replace(plan, mean_gain=mean_gain.astype("c8"), sinr=sinr.astype("f4"))
