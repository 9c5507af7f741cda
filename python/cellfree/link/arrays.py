# SPDX-License-Identifier: GPL-3.0-or-later
"""The link on NumPy arrays, with the same kernels as the blocks."""

from __future__ import annotations

import functools
import threading
import warnings
from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from .. import cellfree_python as native
from ..model.checks import (
    LinkWarning,
    add_counts,
    allocate,
    checked_array,
    keep_freed_memory,
    refusal,
)
from ..model.network import Network
from .custom import OPTIONS
from .receivers import ReceiverSpec
from .refined_state import RefinedState, mixing_of

LARGEST_PRIOR = 1000
"""Symbols have unit energy, so a prior beyond this is a mistake."""


class _LeftOut(int):
    """A default that can be told from the same number when that is given."""


_START = _LeftOut(0)


class Channel:
    """The network's fading and unit noise: y = G s + n.

    A block's fading and noise depend only on the seed and the block's number, and match
    `channel_emulator`. The drop's seed plays no part, so give each drop a `seed` of its own. With
    OFDM it is the whole way from modulator to demodulator, and takes whole slots. `counts` holds
    the numbers of unusable and undetected blocks. Threads may share one: each call gets the next
    blocks.
    """

    def __init__(self, network: Network, seed: int = 0, threads: int = 1) -> None:
        native.require_network(network)
        seed = native.natural_number("seed", seed)
        self.network = network
        self.counts: Counter[str] = Counter()
        self._last_batch = range(0)
        self._one_caller = threading.Lock()
        self._kernel = native.ChannelKernel(network, seed, threads)

    def transmit(self, data: ArrayLike, first_block: int | None = None) -> NDArray[np.complex64]:
        """Data [block, tau_c - tau_p, user] to received frames [block, tau_c, antenna].

        It adds the pilots, and goes on from its last block unless given `first_block`. The symbols
        that belong to a downlink are zeros, so a network's `downlink` sends only the pilots.
        """
        with self._one_caller:
            frames, counts = self._send(data, first_block, over_the_air=False)
            add_counts(self.counts, counts)
        return frames

    def samples(self, data: ArrayLike, first_block: int | None = None) -> NDArray[np.complex64]:
        """The same, but as the antennas' stream [time, antenna]: with OFDM, before detection."""
        with self._one_caller:
            frames, counts = self._send(data, first_block, over_the_air=True)
            add_counts(self.counts, counts)
        return frames.reshape(-1, self.network.antennas)

    def _send(
        self, data: ArrayLike, first_block: int | None, over_the_air: bool
    ) -> tuple[NDArray[np.complex64], dict[str, int]]:
        network = self.network
        symbols = checked_symbols("data", data, network)
        first, blocks = first_of(first_block, self._last_batch.stop), len(symbols)
        frames = (
            _antenna_rows(network, blocks // network.frame_blocks, network.frame_samples)
            if over_the_air
            else _antenna_rows(network, blocks, network.tau_c)
        )
        counts = self._kernel.transmit(first, symbols, over_the_air, frames)
        self._last_batch = range(first, first + blocks)
        return frames, counts

    def state(self, blocks: int, first_block: int = _START) -> NDArray[np.complex64]:
        """The true state in the middle of each block, [block, user + N, antenna]: G, then Z = I.

        It starts at block 0 unless given `first_block`, however far `transmit` has gone.
        """
        return self._draw_state(blocks, first_block, noisy=False)

    def noisy_state(self, blocks: int, first_block: int = _START) -> NDArray[np.complex64]:
        """The state in the error model g + c, with the network's `estimate_error_db`."""
        return self._draw_state(blocks, first_block, noisy=True)

    def _draw_state(self, blocks: int, first_block: int, noisy: bool) -> NDArray[np.complex64]:
        blocks = native.natural_number("blocks", blocks)
        first = native.natural_number("first_block", first_block)
        last = self._last_batch
        if first_block is _START and last.start > 0 and blocks < last.stop:
            warnings.warn(
                f"this state begins at block 0, but the channel has moved on: its last frames "
                f"began at block {last.start}. Give first_block={last.start} for their state, or "
                "first_block=0",
                LinkWarning,
                stacklevel=3,
            )
        state = _antenna_rows(self.network, blocks, self.network.state_rows)
        self._kernel.state(first, noisy, state)
        return state


@dataclass(frozen=True, eq=False)
class Result:
    """What a receiver made of some frames."""

    symbols: NDArray[np.complex64]
    """[block, tau_c - tau_p, user], with unit gain."""
    state: NDArray[np.complex64]
    """[block, user + N, antenna]: the estimates, then Z.

    After refinement, give a receiver this very array, its `copy()` or a slice of its blocks. An
    array made anew from its values lacks a term of the predicted SINR.
    """
    sinr: NDArray[np.float32]
    """[block, user]: the predicted SINR, linear."""
    ideal: NDArray[np.float32]
    """[block, user]: the linear SINR if all interference were gone. No receiver delivers it."""
    selected: NDArray[np.bool_]
    """[block, user, ap], or with `links_per_user` [block, user, link]."""
    _variance: NDArray[np.float32] | None = None
    _antennas_per_ap: int | None = None

    @functools.cached_property
    def variance(self) -> NDArray[np.float32]:
        """[block, tau_c - tau_p, user]: the predicted error variance of each symbol."""
        if self._variance is not None:
            return self._variance
        variance = np.empty(self.symbols.shape, np.float32)
        native.error_variances(self.sinr, variance)
        return variance

    @property
    def estimate(self) -> NDArray[np.complex64]:
        """[block, user, antenna], with the square root of each user's power.

        With `links_per_user` the last axis has the antennas of each user's links.
        """
        state, (blocks, users) = np.asarray(self.state), self.sinr.shape
        n = self._antennas_per_ap  # A Result that a user has built lacks it.
        width = self.selected.shape[2] * n if n else state.shape[2]
        values = state.reshape(blocks, state.shape[1] * state.shape[2])
        return values[:, : users * width].reshape(blocks, users, width)


@dataclass(frozen=True, eq=False)
class Weighing:
    """What a linear receiver would do with some frames' data."""

    weights: NDArray[np.complex64]
    """[block, user, antenna]: the symbols are these times the samples, with unit gain."""
    estimate: NDArray[np.complex64]
    """[block, user, antenna], as in `Result`."""
    sinr: NDArray[np.float32]
    """[block, user]: the predicted SINR, linear."""
    gain: NDArray[np.complex128]
    """[block, user]: times this, the weights have the scale that their formula gives them."""


class Receiver:
    """Estimator, combiner and any phase tracker, named by a spec such as "japsic:mu=50".

    `kinds` lists the kinds of SINR that mean something for it. `counts` holds the numbers of
    unusable, diverged, off-target and wrongly scaled blocks; the first of each gives a
    `LinkWarning`.
    """

    def __init__(
        self, network: Network, spec: str | ReceiverSpec = "japsic", threads: int = 1
    ) -> None:
        native.require_network(network)
        parsed = ReceiverSpec.parse(spec, network)
        self.network = network
        self.spec = parsed.text
        self.kinds = parsed.kinds(network, decodes=False)
        self.settings = parsed.all_settings
        self.counts: Counter[str] = Counter()
        self._spec = parsed
        self._next_block = 0
        self._one_caller = threading.Lock()
        self._kernel = native.ReceiveChain(network, *parsed.native_chain(), threads)
        keep_freed_memory()

    def adaptation(self) -> dict[str, Any] | None:
        """What adaptive JAPSIC has chosen and what that costs; otherwise None."""
        return self._kernel.adaptation()

    def cost(self) -> dict[str, float] | None:
        """Mean `multiplications` and `fronthaul` values per data symbol time; None at first.

        They are NaN where they are not known, as for a registered function.
        """
        return self._spec.whole_cost(self.network, self._kernel.cost())

    def process(
        self,
        frames: ArrayLike,
        state: ArrayLike | None = None,
        first_block: int | None = None,
        *,
        prior: tuple[ArrayLike, ArrayLike] | None = None,
    ) -> Result:
        """Receive frames [block, tau_c, antenna].

        With `state` [block, user + N, antenna], as from `Channel.state`, the combiner uses
        that instead of estimating the channel. Where the network changes over time, it matters
        which blocks these are: it goes on from its last block unless given `first_block`.

        `prior` is what you already know of the data, as from a decoder: each symbol's mean and
        variance, both [block, tau_c - tau_p, user]. A mean of 0 and a variance of 1 say nothing.
        The combiner cancels the means, and any `refine` rounds use them as further pilots.
        """
        self.network.size.require_uplink(f"receiver {self.spec!r}")
        arrays = self._arrays(frames, state, mixing_of(state))
        shape = (len(arrays["frames"]), self.network.data_symbols, self.network.users)
        symbols = allocate("the symbols", shape, np.complex64)
        varies = "decisions" in self.settings or "detector" in self._spec.own
        variance = np.empty(shape, np.float32) if varies else None
        if prior is not None:
            self.network.size.require_dense("a prior")
            arrays |= _checked_prior(prior, self.network, len(symbols))
        counts = self._run(first_block, state is None, symbols=symbols, variance=variance, **arrays)
        add_counts(self.counts, counts)
        figures = arrays["predicted"], arrays["ideal"], arrays["selected"].view(np.bool_)
        used, mixing = arrays["state"], arrays["mixing"]
        if np.count_nonzero(mixing):
            used = RefinedState.of(used, mixing)
        return Result(symbols, used, *figures, variance, self.network.antennas_per_ap)

    def weigh(
        self, frames: ArrayLike, state: ArrayLike | None = None, first_block: int | None = None
    ) -> Weighing:
        """The first half of `process`: the estimates and the weights, but no symbols."""
        self.network.size.require_dense("weigh")
        if not self._spec.is_linear:
            raise ValueError(f"receiver {self.spec!r} is not linear, so it has no weights to give")
        arrays = self._arrays(frames, state, mixing_of(state))
        shape = (len(arrays["frames"]), self.network.antennas, self.network.users)
        weights = allocate("the weights", shape, np.complex64)
        gain = np.zeros((shape[0], shape[2]), np.complex128)
        counts = self._run(first_block, state is None, weights=weights, gain=gain, **arrays)
        add_counts(self.counts, counts)
        estimate = arrays["state"][:, : shape[2]]
        return Weighing(weights.swapaxes(1, 2), estimate, arrays["predicted"], gain)

    def _arrays(
        self, frames: ArrayLike, state: ArrayLike | None, mixing: NDArray[np.float32] | None
    ) -> dict[str, NDArray[Any]]:
        network = self.network
        received = checked_frames(frames, network)
        blocks = len(received)
        if state is None:
            channel = _antenna_rows(network, blocks, network.state_rows)
        else:
            channel = checked_state(state, network, blocks, self._spec).copy()
        predicted, ideal = np.empty((2, blocks, network.users), np.float32)
        return {
            "frames": received,
            "state": channel,
            "mixing": np.zeros(ideal.shape, np.float32) if mixing is None else mixing.copy(),
            "predicted": predicted,
            "ideal": ideal,
            "selected": np.empty((blocks, network.users, network.links), np.uint8),
        }

    def _run(self, first_block: int | None, estimates: bool, **arrays: Any) -> dict[str, int]:
        with self._one_caller:
            first = first_of(first_block, self._next_block)
            counts = self._kernel.process(first, estimates, **arrays)
            self._next_block = first + len(arrays["frames"])
        return counts


def checked_frames(frames: ArrayLike, network: Network, blocks: int | None = None) -> NDArray[Any]:
    axes = [("block", blocks), ("tau_c", network.tau_c), ("antenna", network.antennas)]
    return checked_array("frames", frames, np.complex64, axes)


def checked_state(
    state: ArrayLike, network: Network, blocks: int, spec: ReceiverSpec
) -> NDArray[Any]:
    keys = [key for key in spec.stages.changed() if OPTIONS[key].stage == "estimator"]
    if keys and not spec.takes_truth:
        raise ValueError(f"receiver {spec.text!r} makes its own estimate: give it no state")
    axes = [("block", blocks), ("user + N", network.state_rows), ("antenna", network.antennas)]
    return checked_array("state", state, np.complex64, axes)


def _checked_prior(prior: object, network: Network, blocks: int) -> dict[str, NDArray[Any]]:
    if not isinstance(prior, tuple | list) or len(prior) != 2:
        raise refusal("prior", prior, "a pair of the symbols' mean and variance")
    mean = checked_symbols("the prior's mean", prior[0], network, blocks)
    variance = checked_symbols("the prior's variance", prior[1], network, blocks, np.float32)
    if not (abs(mean) <= LARGEST_PRIOR).all():
        raise ValueError(f"the prior's mean must be finite, and at most {LARGEST_PRIOR} in size")
    if not ((variance >= 0) & (variance <= LARGEST_PRIOR)).all():
        raise ValueError(f"the prior's variance must be from 0 to {LARGEST_PRIOR}")
    return {"prior_mean": mean, "prior_variance": variance}


def checked_symbols(
    key: str,
    values: ArrayLike,
    network: Network,
    blocks: int | None = None,
    dtype: DTypeLike = np.complex64,
) -> NDArray[Any]:
    name = "tau_d" if network.is_downlink else "tau_u" if network.tau_d else "tau_c - tau_p"
    axes = [("block", blocks), (name, network.data_symbols), ("user", network.users)]
    return checked_array(key, values, dtype, axes)


def first_of(given: int | None, following: int) -> int:
    return following if given is None else native.natural_number("first_block", given)


def _antenna_rows(network: Network, blocks: int, rows: int) -> NDArray[np.complex64]:
    return allocate(f"an array of {blocks} blocks", (blocks, rows, network.antennas), np.complex64)
