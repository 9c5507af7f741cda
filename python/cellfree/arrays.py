# SPDX-License-Identifier: GPL-3.0-or-later
"""The link on NumPy arrays, with the same kernels as the blocks."""

import functools
import threading
from collections import Counter
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from . import cellfree_python as native
from .checks import add_counts, allocate, checked_array, count_in, refusal
from .network import Network
from .receivers import ReceiverSpec

MAX_THREADS = 1024
Kernel = TypeVar("Kernel")


class _KernelPool(Generic[Kernel]):
    """One kernel per thread, since each owns its scratch memory."""

    def __init__(self, network: Network, threads: int, make: Callable[[], Kernel]) -> None:
        threads = count_in("threads", threads, 1, MAX_THREADS)
        network.size.require_memory_for(threads)
        self.kernels = [make() for _ in range(threads)]
        self._lock = threading.Lock()

    def run(self, blocks: int, job: Callable[[Kernel, slice], dict[str, int]]) -> Counter[str]:
        """Give each kernel an equal run of the blocks, and add up what they count."""
        threads = len(self.kernels)
        runs = [slice(blocks * i // threads, blocks * (i + 1) // threads) for i in range(threads)]
        with self._lock:
            if threads == 1:
                return Counter(job(self.kernels[0], runs[0]))
            with ThreadPoolExecutor(threads) as pool:
                return sum(map(Counter, pool.map(job, self.kernels, runs)), Counter[str]())


class Channel:
    """Rayleigh block fading and unit noise: y = G s + n.

    A block's fading and noise depend only on the seed and the block's number, and match
    `channel_emulator`. `counts` holds the number of unusable input blocks.
    """

    def __init__(self, network: Network, seed: int = 0, threads: int = 1) -> None:
        native.require_network(network)
        seed = native.natural_number("seed", seed)
        self.network = network
        self.counts: Counter[str] = Counter()
        self._next_block = 0
        self._pool = _KernelPool(network, threads, lambda: native.ChannelKernel(network, seed))

    def transmit(self, data: ArrayLike, first_block: int | None = None) -> NDArray[np.complex64]:
        """Data [block, tau_c - tau_p, user] to received frames [block, tau_c, antenna].

        It adds the pilots, and goes on from its last block unless given `first_block`.
        """
        network = self.network
        symbols = checked_symbols("data", data, network)
        first = self._next_block
        if first_block is not None:
            first = native.natural_number("first_block", first_block)
        frames = _antenna_rows(network, len(symbols), network.tau_c)
        counts = self._pool.run(
            len(symbols),
            lambda kernel, run: kernel.transmit(first + run.start, symbols[run], frames[run]),
        )
        self._next_block = first + len(symbols)
        add_counts(self.counts, counts)
        return frames

    def state(self, blocks: int, first_block: int = 0) -> NDArray[np.complex64]:
        """The true channel state [block, user + N, antenna]: the rows of G, then Z = I."""
        return self._draw_state(blocks, first_block, noisy=False)

    def noisy_state(self, blocks: int, first_block: int = 0) -> NDArray[np.complex64]:
        """The state in the error model g + c, with the network's `estimate_error_db`."""
        return self._draw_state(blocks, first_block, noisy=True)

    def _draw_state(self, blocks: int, first_block: int, noisy: bool) -> NDArray[np.complex64]:
        blocks = native.natural_number("blocks", blocks)
        first = native.natural_number("first_block", first_block)
        state = _antenna_rows(self.network, blocks, self.network.state_rows)

        def draw(kernel: native.ChannelKernel, run: slice) -> dict[str, int]:
            kernel.state(first + run.start, noisy, state[run])
            return {}

        self._pool.run(blocks, draw)
        return state


@dataclass(frozen=True, eq=False)
class Result:
    """What a receiver made of some frames."""

    symbols: NDArray[np.complex64]
    """[block, tau_c - tau_p, user], with unit gain."""
    state: NDArray[np.complex64]
    """[block, user + N, antenna]: the estimates, then Z."""
    sinr: NDArray[np.float32]
    """[block, user]: the predicted SINR, linear."""
    ideal: NDArray[np.float32]
    """[block, user]: the linear SINR if all interference were gone. No receiver delivers it."""
    selected: NDArray[np.bool_]
    """[block, user, ap]"""
    _variance: NDArray[np.float32] | None = None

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
        """[block, user, antenna], with the square root of each user's power."""
        return self.state[:, : self.sinr.shape[1]]


class Receiver:
    """Channel estimator and combiner, named by a spec such as "japsic:mu=50,stages=10".

    `kinds` lists the kinds of SINR that mean something for it. `counts` holds the numbers of
    unusable, diverged and off-target blocks; the first of each gives a `LinkWarning`.
    """

    def __init__(
        self, network: Network, spec: str | ReceiverSpec = "japsic", threads: int = 1
    ) -> None:
        native.require_network(network)
        parsed = ReceiverSpec.parse(spec, network)
        if "adapt" in parsed.settings and threads != 1:
            raise refusal("threads", threads, "1 while adapting, since blocks depend on each other")
        receiver = parsed.native_type()
        self.network = network
        self.spec = parsed.text
        self.kinds = parsed.kinds(network)
        self.settings = parsed.all_settings
        self.counts: Counter[str] = Counter()
        self._pool = _KernelPool(
            network, threads, lambda: native.ReceiverKernel(network, *receiver, parsed.refine)
        )

    def adaptation(self) -> dict[str, Any] | None:
        """What adaptive JAPSIC has chosen and what that costs; otherwise None."""
        return self._pool.kernels[0].adaptation()

    def process(self, frames: ArrayLike, state: ArrayLike | None = None) -> Result:
        """Receive frames [block, tau_c, antenna].

        With `state` [block, user + N, antenna], as from `Channel.state`, the combiner uses
        that instead of estimating the channel.
        """
        network = self.network
        antennas = ("antenna", network.antennas)
        axes = [("block", None), ("tau_c", network.tau_c), antennas]
        received = checked_array("frames", frames, np.complex64, axes)
        blocks, users = len(received), network.users
        if state is None:
            channel = _antenna_rows(network, blocks, network.state_rows)
        elif "refine" in self.settings:
            raise ValueError(f"receiver {self.spec!r} refines its own estimate: give it no state")
        else:
            axes = [("block", blocks), ("user + N", network.state_rows), antennas]
            channel = checked_array("state", state, np.complex64, axes).copy()
        symbols = allocate("the symbols", (blocks, network.data_symbols, users), np.complex64)
        sinr, ideal = np.empty((2, blocks, users), np.float32)
        selected = np.empty((blocks, users, network.aps), np.uint8)

        variance = np.empty(symbols.shape, np.float32) if "decisions" in self.settings else None
        arrays = (received, channel, symbols, sinr, ideal, selected, variance)
        counts = self._pool.run(
            blocks,
            lambda kernel, run: kernel.process(
                state is None, *(a if a is None else a[run] for a in arrays)
            ),
        )
        add_counts(self.counts, counts)
        return Result(symbols, channel, sinr, ideal, selected.view(np.bool_), variance)


def checked_symbols(
    key: str,
    values: ArrayLike,
    network: Network,
    blocks: int | None = None,
    dtype: DTypeLike = np.complex64,
) -> NDArray[Any]:
    axes = [("block", blocks), ("tau_c - tau_p", network.data_symbols), ("user", network.users)]
    return checked_array(key, values, dtype, axes)


def _antenna_rows(network: Network, blocks: int, rows: int) -> NDArray[np.complex64]:
    return allocate(f"an array of {blocks} blocks", (blocks, rows, network.antennas), np.complex64)
