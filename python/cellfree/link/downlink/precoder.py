# SPDX-License-Identifier: GPL-3.0-or-later
"""Precoders on NumPy arrays, with the same kernels as the block."""

from __future__ import annotations

import threading
import warnings
from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ... import cellfree_python as native
from ...model.checks import (
    LinkWarning,
    add_counts,
    allocate,
    checked_array,
    count_in,
    keep_freed_memory,
    refusal,
)
from ...model.network import Network
from ..arrays import checked_frames, checked_state, checked_symbols, first_of
from ..receivers import ReceiverSpec
from .planning import Planner, Trial, native_precoder, plan_powers, precoder_spec
from .power_rules import Floats, PowerRule


@dataclass(frozen=True, eq=False)
class Precoding:
    """What a `Precoder` made of some frames."""

    weights: NDArray[np.complex64]
    """[block, user, antenna], in the square root of mW. User k receives h_k^H w_i of user i."""
    samples: NDArray[np.complex64] | None
    """[block, downlink_pilots + tau_d, antenna]: what the APs send. None without data."""
    ap_power_mw: NDArray[np.float32]
    """[block, ap], for symbols of unit power."""
    selected: NDArray[np.bool_]
    """[block, user, ap], as in `Result`."""
    mean_gain: NDArray[np.complex64]
    """[block, user]: what the CPU tells each user, from the network's statistics."""
    sinr: NDArray[np.float32]
    """[block, user]: the hardening bound that the CPU predicts from them, linear."""


class Precoder:
    """A linear receiver's weights, used to send. A block's weights never depend on later blocks.

    Args:
        ap_power_mw: Each AP's limit, a number or [ap]; by default the network's, or 200.
        training_blocks: The powers need means, for which it draws so many blocks from the
            network's statistics: by default 1,000, or down to 100 in large networks.
        means_over: Frames from which to take the weights' mean energy instead. With the very
            frames that are then sent, these are the textbook's precoders, which are not causal.
            A limit on average then holds over those frames only.
        power: Any of the scenario keys `ap_power_rule`, `ap_power_limit`, `ap_power_exponent`
            and `ap_share_exponent`, in place of the network's.
    """

    def __init__(
        self,
        network: Network,
        spec: str | ReceiverSpec = "pmmse",
        ap_power_mw: ArrayLike | None = None,
        threads: int = 1,
        *,
        training_blocks: int | None = None,
        means_over: ArrayLike | None = None,
        **power: Any,
    ) -> None:
        native.require_network(network)
        self.network = link = network.downlink
        self._spec = parsed = precoder_spec(spec, link)
        self.spec, self.settings = parsed.text, parsed.all_settings
        self.counts: Counter[str] = Counter()
        self._next_block = 0
        self._one_caller = threading.Lock()
        if training_blocks is not None:
            training_blocks = count_in("training_blocks", training_blocks, 2, 10**9)
        given = None if means_over is None else _given_trial(link, parsed, means_over, None)
        planner = Planner(parsed, power | {"ap_power_mw": ap_power_mw}, training_blocks, given)
        self._kernel = native.PrecoderChain(link, *native_precoder(parsed), planner, threads)
        keep_freed_memory()

    def adaptation(self) -> dict[str, Any] | None:
        """As in `Receiver`."""
        return self._kernel.adaptation()

    def cost(self) -> dict[str, float] | None:
        """As in `Receiver`. By duality it is that of the same receiver."""
        return self._spec.whole_cost(self.network, self._kernel.cost())

    def process(
        self,
        frames: ArrayLike,
        data: ArrayLike | None = None,
        *,
        state: ArrayLike | None = None,
        first_block: int | None = None,
    ) -> Precoding:
        """Make weights from the pilots of uplink frames [block, tau_c, antenna].

        With `data` [block, tau_d, user] it also makes the APs' samples. `state` and `first_block`
        are as in `Receiver.process`.
        """
        link = self.network
        received = checked_frames(frames, link)
        blocks, users = len(received), link.users
        given: dict[str, Any] = {"frames": received}
        if state is not None:
            given["state"] = checked_state(state, link, blocks, self._spec)
        samples = None
        if data is not None:
            given["data"] = checked_symbols("data", data, link, blocks)
            shape = (blocks, link.downlink_pilots + link.tau_d, link.antennas)
            samples = allocate("the samples", shape, np.complex64)
        made: dict[str, Any] = {
            "weights": allocate("the weights", (blocks, users, link.antennas), np.complex64),
            "samples": samples,
            "ap_power_mw": np.empty((blocks, link.aps), np.float32),
            "selected": np.empty((blocks, users, link.aps), np.uint8),
            "mean_gain": np.empty((blocks, users), np.complex64),
            "sinr": np.empty((blocks, users), np.float32),
        }
        with self._one_caller:
            first = first_of(first_block, self._next_block)
            counts = self._kernel.process(first, **given, **made)
            self._next_block = first + blocks
        add_counts(self.counts, counts)
        return Precoding(**made | {"selected": made["selected"].view(np.bool_)})


def downlink_se(
    network: Network,
    precoder: str | ReceiverSpec,
    frames: ArrayLike,
    state: ArrayLike,
    ap_power_mw: ArrayLike | None = None,
    **power: Any,
) -> dict[str, Floats]:
    """The textbook's "hardening" bound and "genie"-aided SE of each user, in bit/s/Hz.

    The precoder comes from the pilots of the uplink `frames`, and `state` is the same blocks' true
    channel, as from `Channel.state`. All means are over these blocks, those for the powers too,
    so few blocks flatter. The channel counts as reciprocal. The rest is as in `Precoder`.
    """
    native.require_network(network)
    link = network.downlink
    rule = PowerRule.of(link, power | {"ap_power_mw": ap_power_mw})
    if state is None:
        raise refusal("state", state, "the true channel of these frames, as from Channel.state")
    trial = _given_trial(link, precoder_spec(precoder, link), frames, state)
    if not link.is_reciprocal:
        warnings.warn(
            "downlink_se takes the channel as reciprocal, but this network's radios or motion "
            "make it differ on the way back; DownlinkChannel and DownlinkMeter count that",
            LinkWarning,
            stacklevel=2,
        )
    plan = plan_powers(rule, trial.energy(), trial)
    tally = trial.tally(plan.within(rule) if rule.holds_in_each_block else plan)
    return {kind: tally.average(kind).user_se for kind in ("hardening", "genie")}


def _given_trial(link: Network, spec: ReceiverSpec, frames: ArrayLike, state: Any) -> Trial:
    received = checked_frames(frames, link)
    if not len(received) or not np.isfinite(received[:, : link.tau_p]).all():
        raise ValueError("frames must hold at least one block, and finite pilots only")
    if 0 < link.update_blocks < len(received):
        raise ValueError(
            f"the means need one network, but this one changes after update_blocks = "
            f"{link.update_blocks}: give network.at(block) and the frames for which it holds"
        )
    if link.estimate_error_db is not None:
        raise ValueError("means over given frames do not work with estimate_error_db")
    truth = None
    if state is None and spec.takes_truth:
        raise ValueError("means_over does not work with estimator=perfect, which needs the state")
    if state is not None:
        axes = [("block", len(received)), ("user + N", link.state_rows), ("antenna", link.antennas)]
        truth = checked_array("state", state, np.complex64, axes)
        if not np.isfinite(truth).all():
            raise ValueError("state must be finite")
    batch: Any = received, truth if spec.takes_truth else None, truth
    return Trial(link._with(), spec, lambda: [batch])
