# SPDX-License-Identifier: GPL-3.0-or-later
"""What the flowgraph adds to its kernels, and what a second thread gains."""

import re
import statistics
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from gnuradio import blocks as stock
from gnuradio import gr
from numpy.typing import NDArray

from ... import cellfree_python as native
from ...flowgraph.blocks import combiner
from ...flowgraph.link import Feed, Link
from ...link.arrays import Channel, Receiver
from ...link.meter import count_errors, measure
from ...link.receivers import ReceiverSpec
from ...model.network import Network
from .timing import batch_blocks, seconds_of, take_turns

PAIRS = 7
WARM_UP = 6


def peak_memory_mb(network: Network, spec: ReceiverSpec, seed: int) -> float | None:
    """This process's peak after streaming the link; None where the system does not say."""
    link = Link(network, [spec], Feed.emulated(network, 16 * batch_blocks(network), seed))
    link.start()
    link.wait()
    link.raise_error()
    try:
        found = re.search(r"VmHWM:\s*(\d+) kB", Path("/proc/self/status").read_text())
    except OSError:
        return None
    return int(found[1]) * 1024 / 1e6 if found else None


def time_flowgraph(
    network: Network, spec: ReceiverSpec, seed: int, seconds: float
) -> dict[str, Any]:
    """Source to meter as a flowgraph, against the same kernels on one thread.

    The ratios are medians over pairs of runs.
    """
    channel, receiver = Channel(network, seed), Receiver(network, spec)

    def kernels() -> None:
        data = network.data(batch_blocks(network), seed)
        result = receiver.process(channel.transmit(data))
        measure(network, result.symbols, data)
        if spec.carries_bits(network):
            count_errors(network, result.symbols, data, result.variance)

    kernels()
    pairs = []
    for _ in range(PAIRS):
        calls = take_turns({0: partial(seconds_of, kernels)}, seconds)[0]
        kernels_s = statistics.mean(calls) / batch_blocks(network)
        # Long enough that filling and draining the buffers hardly count.
        blocks = max(round(2 * seconds / kernels_s), 4 * batch_blocks(network))
        link = Link(network, [spec], Feed.emulated(network, blocks, seed))
        cpu_s = time.process_time()
        link.start()
        link.wait()
        link.raise_error()
        cpu_s = (time.process_time() - cpu_s) / blocks
        pairs.append([kernels_s * 1e6, cpu_s / kernels_s - 1, kernels_s * link.blocks_per_second()])
    kernels_us, added, speed_up = np.median(pairs, axis=0)
    return {
        "receiver": spec.text,
        "kernels_us": kernels_us,
        "added_cpu_share": added,
        "speed_up": speed_up,
    }


def time_threads(network: Network, spec: ReceiverSpec, seed: int, seconds: float) -> dict[str, Any]:
    """The speed with `threads=2` over that with 1, for arrays and for a block on its own."""
    data = network.data(4 * batch_blocks(network), seed)
    frames = Channel(network, seed).transmit(data)
    few = frames[:2]
    received = [few[:, network.tau_p :], Receiver(network, "mf").process(few).state]

    def arrays(call: Callable[[], object]) -> Callable[[], float]:
        return lambda: min(take_turns({0: partial(seconds_of, call)}, seconds / PAIRS)[0])

    def block(
        make: Callable[[], Any], rows: NDArray[Any], *state: NDArray[Any]
    ) -> Callable[[], float]:
        sources = [stock.vector_source_c(x.ravel(), True, x.shape[-1]) for x in state]
        return partial(_seconds_per_block, make(), _IdleSource(rows), sources, seconds / 3)

    def jobs(threads: int) -> dict[tuple[str, str], Callable[[], float]]:
        emulator = partial(native.channel_emulator, network, seed, threads)
        found = {
            ("arrays", "emulator"): arrays(partial(Channel(network, seed, threads).transmit, data)),
            ("blocks", "emulator"): block(emulator, data[:2]),
        }
        if "adapt" not in spec.settings:
            process = Receiver(network, spec, threads).process
            make = partial(combiner, network, spec.combiner_alone(), threads=threads)
            found["arrays", spec.text] = arrays(partial(process, frames))
            found["blocks", spec.text] = block(make, *received)
        return found

    one, two = jobs(1), jobs(2)
    result: dict[str, Any] = {"arrays": {}, "blocks": {}}
    for way, stage in one:
        pairs = [(one[way, stage](), two[way, stage]()) for _ in range(PAIRS)]
        result[way][stage] = statistics.median(first / second for first, second in pairs)
    return result


class _IdleSource(gr.sync_block):
    """Fills its buffer once and then only hands it out, so that it takes no core to speak of."""

    def __init__(self, rows: NDArray[np.complex64]) -> None:
        self._rows = rows.reshape(-1, rows.shape[-1])
        super().__init__("idle_source", None, [(np.complex64, (rows.shape[-1],))])

    def work(self, _: Any, outputs: list[NDArray[Any]]) -> int:
        out = outputs[0]
        if not (out[0].any() and out[-1].any()):
            out[:] = np.resize(self._rows, out.shape)
        return len(out)


def _seconds_per_block(block: Any, first_input: Any, more: list[Any], seconds: float) -> float:
    graph = gr.top_block()
    block.set_log_level("off")
    graph.connect(first_input, block)
    for port, source in enumerate(more, 1):
        source.rewind()
        graph.connect(source, (block, port))
    graph.connect(block, stock.null_sink(block.output_signature().sizeof_stream_item(0)))

    def done() -> int:
        return int(block.counts()["blocks"])

    graph.start()
    try:
        time.sleep(seconds)  # New buffers fault in their pages.
        first = _wait_for(done, done() + WARM_UP * block.threads(), block.raise_error)
        start = time.perf_counter()
        time.sleep(seconds)
        last = _wait_for(
            done, max(done() + 1, first + WARM_UP * block.threads()), block.raise_error
        )
        return (time.perf_counter() - start) / (last - first)
    finally:
        graph.stop()
        graph.wait()
        graph.disconnect_all()


def _wait_for(count: Callable[[], int], goal: int, raise_error: Callable[[], None]) -> int:
    while (reached := count()) < goal:
        raise_error()
        time.sleep(5e-4)
    return reached
