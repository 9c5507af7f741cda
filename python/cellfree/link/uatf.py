# SPDX-License-Identifier: GPL-3.0-or-later
"""The use-and-then-forget bound: the SINR of a decoder that knows only the mean gain."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import cellfree_python as native
from ..model.checks import LinkWarning, checked_array, count_in
from ..model.network import FIELDS, Network
from .arrays import Receiver
from .meter import spectral_efficiency
from .receivers import ReceiverSpec, Stages

Floats = NDArray[np.float64]
Batch = tuple[NDArray[Any], NDArray[Any] | None, NDArray[Any]]
"""Frames, any state in place of their estimate, and the true state."""

LEAST_BLOCKS, AMPLE_BLOCKS = 500, 8000
# Small networks get more blocks, until users x users x antennas x blocks reaches this.
PRODUCTS = 320_000_000
BATCH_BYTES = 1 << 20


@dataclass(frozen=True, eq=False)
class UatfBound:
    """What `uatf_bound` returns."""

    sinr: Floats
    """[user], linear."""
    user_se: Floats
    """[user], in bit/s/Hz."""
    sum_se: float
    blocks: int
    kind: str = "uatf"


@dataclass(frozen=True)
class Moments:
    """Means over blocks, for weights w at their formula's scale and the true channels g."""

    signal: Floats
    """[user]: |E w_k g_k|^2"""
    leakage: Floats
    """[user, other]: E |w_k g_i|^2, less the signal."""
    noise: Floats
    """[user]: E |w_k|^2"""
    blocks: int

    @classmethod
    def of(cls, model: Network, spec: ReceiverSpec, batches: Iterator[Batch]) -> Moments:
        users, blocks = model.users, 0
        gain, noise, power = np.zeros(users, complex), np.zeros(users), np.zeros((users, users))
        receiver = Receiver(model, replace(spec, stages=Stages(estimator=spec.stages.estimator)))
        for frames, state, truth in batches:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", LinkWarning)
                weighing = receiver.weigh(frames, state)
            weights, scale = weighing.weights, abs(weighing.gain) ** 2
            through = (truth[:, :users] @ weights.swapaxes(1, 2)).astype(complex)  # [block, i, k]
            gain += np.einsum("bkk,bk->k", through, weighing.gain)
            power += np.einsum("bik,bk->ki", through.real**2 + through.imag**2, scale)
            noise += (np.square(abs(weights)).sum(axis=2) * scale).sum(axis=0)
            blocks += len(frames)
        signal = abs(gain / blocks) ** 2
        return cls(signal, np.maximum(power / blocks - np.diag(signal), 0), noise / blocks, blocks)

    @classmethod
    def drawn(cls, network: Network, spec: ReceiverSpec, blocks: int, seed: int) -> Moments:
        model = _model(network, spec)
        return cls.of(model, spec, draws(model, spec, blocks, seed))

    def sinr(self) -> Floats:
        rest = self.leakage.sum(axis=1) + self.noise
        return np.asarray(np.divide(self.signal, rest, where=rest > 0, out=np.zeros_like(rest)))


def usual_blocks(network: Network) -> int:
    ample = PRODUCTS // (network.users**2 * network.antennas)
    return min(max(ample, LEAST_BLOCKS), AMPLE_BLOCKS)


def bound_obstacle(plays_paths: bool, links_per_user: int | None) -> str:
    """What keeps all receivers on a network from having a bound; empty if nothing does."""
    if plays_paths:
        return "on channels per subcarrier or path from a file"
    return "with links_per_user" if links_per_user else ""


def why_no_bound(spec: ReceiverSpec, obstacle: str) -> str | None:
    if spec.is_precoder:
        return f"{spec.text} is a precoder, whose bound is the kind hardening and not uatf"
    if not spec.is_linear or spec.stages.refine or spec.stages.turbo:
        return f"{spec.text} has no uatf bound, which needs linear weights from the pilots alone"
    return f"{spec.text} has no uatf bound {obstacle}" if obstacle else None


def uatf_bound(
    network: Network,
    receiver: str | ReceiverSpec,
    blocks: int | None = None,
    seed: int = 0,
    *,
    state: ArrayLike | None = None,
    truth: ArrayLike | None = None,
) -> UatfBound:
    """The use-and-then-forget bound of any linear receiver.

    SINR_k = |E w_k g_k|^2 / (sum over i of E |w_k g_i|^2 - |E w_k g_k|^2 + E |w_k|^2), where the
    weights w keep the scale of their formula, as in the textbook, and g is the true channel.

    The means are over `blocks` that it draws with perfect radios: by default 500, or up to 8,000
    in small networks. Or else give the estimates as `state`, and the same blocks' `truth`, both
    [block, user + N, antenna]. Of a network that changes, it takes the start.
    """
    native.require_network(network)
    network.size.require_uplink("uatf_bound")
    spec = ReceiverSpec.parse(receiver, network)
    if reason := why_no_bound(spec, bound_obstacle(network.plays_paths, network.links_per_user)):
        raise ValueError(reason)
    if state is None and truth is None:
        count = usual_blocks(network) if blocks is None else count_in("blocks", blocks, 1, 10**9)
        moments = Moments.drawn(network, spec, count, native.natural_number("seed", seed))
    elif blocks is None:
        moments = Moments.of(network, spec, iter([_given(network, state, truth)]))
    else:
        raise ValueError("give blocks, or state and truth, but not both")
    user_se = spectral_efficiency(network, (sinr := moments.sinr())[None])
    return UatfBound(sinr, user_se, float(user_se.sum()), moments.blocks)


def _given(network: Network, state: ArrayLike | None, truth: ArrayLike | None) -> Batch:
    estimates, channels = checked_states(network, state, truth)
    return np.zeros((len(estimates), network.tau_c, network.antennas), "c8"), estimates, channels


def checked_states(network: Network, state: object, truth: object) -> tuple[Any, Any]:
    axes = [("user + N", network.state_rows), ("antenna", network.antennas)]
    estimates = checked_array("state", state, np.complex64, [("block", None), *axes])
    channels = checked_array("truth", truth, np.complex64, [("block", len(estimates)), *axes])
    if not len(estimates):
        raise ValueError("state must hold at least one block")
    if not (np.isfinite(estimates).all() and np.isfinite(channels).all()):
        raise ValueError("a channel state must be finite, with a positive Z")
    return estimates, channels


def _model(network: Network, spec: ReceiverSpec) -> Network:
    """Its blocks end after one data symbol, unless the estimator may read the data."""
    shown = network._with(hidden_gains=False) if network.hidden_gains else network
    reads_data = spec.needs_all_samples or network.hidden_gains
    model = shown.statistics(network.tau_p + (network.data_symbols if reads_data else 1))
    changes: dict[str, Any] = {"hidden_gains": network.hidden_gains}
    if not network.coding:
        changes["modulation"] = network.modulations
    if (played := network.channels) is not None:  # Quantisers and idle users lower the gains.
        with np.errstate(invalid="ignore"):
            lowered_db = FIELDS["gain_db"].get(model) - FIELDS["gain_db"].get(network)
        scale = np.nan_to_num(10 ** (lowered_db / 20)).repeat(network.antennas_per_ap, axis=0)
        changes["channels"] = played * scale if scale.any() else played
    return model._with(**changes)


def draws(model: Network, spec: ReceiverSpec, blocks: int, seed: int) -> Iterator[Batch]:
    # These are neither the link's blocks, nor those on which a receiver has trained.
    air = native.ChannelKernel(model, native.private_seed + 1 + seed % (native.private_seed - 1), 1)
    step = max(1, BATCH_BYTES // (8 * model.antennas * max(model.tau_c, model.state_rows)))
    for first in range(0, blocks, step):
        count = min(step, blocks - first)
        frames = np.empty((count, model.tau_c, model.antennas), np.complex64)
        truth = np.empty((count, model.state_rows, model.antennas), np.complex64)
        air.transmit(first, model.data(count, 0, first), False, frames)
        air.state(first, False, truth)
        state = truth if spec.takes_truth else None
        if model.estimate_error_db is not None:
            air.state(first, True, state := np.empty_like(truth))
        yield frames, state, truth
