# SPDX-License-Identifier: GPL-3.0-or-later
"""The lossless fronthaul against GNU Radio's own ZeroMQ blocks, over loopback."""

import importlib.util
import statistics
import time
from typing import Any

from gnuradio import blocks as stock
from gnuradio import gr

from ...model.network import Network
from ...testbed import fronthaul_sink, fronthaul_source

PAIRS = 5
ANY_PORT = "tcp://127.0.0.1:0"


def time_transport(network: Network, seconds: float) -> dict[str, float] | None:
    """Medians over pairs of runs, with one sender for all APs. None without ZeroMQ."""
    if not all(map(importlib.util.find_spec, ["zmq", "gnuradio.zeromq"])):
        return None
    from gnuradio import zeromq

    def ours() -> float:
        source = fronthaul_source(network, ANY_PORT)
        try:
            return _megabytes_per_second(
                network, fronthaul_sink(network, source.address), source, seconds
            )
        finally:
            source.close()

    def plain() -> float:
        # A short queue, or it would only fill the memory.
        sink = zeromq.push_sink(gr.sizeof_gr_complex, network.antennas, ANY_PORT, 100, False, 16)
        source = zeromq.pull_source(
            gr.sizeof_gr_complex, network.antennas, sink.last_endpoint(), 100, False, 16
        )
        return _megabytes_per_second(network, sink, source, seconds)

    pairs = [(ours(), plain()) for _ in range(PAIRS)]
    return {
        "ours_mb_s": statistics.median(pair[0] for pair in pairs),
        "gr_zeromq_mb_s": statistics.median(pair[1] for pair in pairs),
        "share": statistics.median(first / second for first, second in pairs),
    }


def _megabytes_per_second(network: Network, sink: Any, source: Any, seconds: float) -> float:
    item_bytes = gr.sizeof_gr_complex * network.antennas
    zeros, end = stock.null_source(item_bytes), stock.null_sink(item_bytes)
    # Both get the buffers that our blocks give themselves, in whole pages.
    items = -(-max((1 << 20) // item_bytes, 4 * network.tau_c) // 512) * 512
    zeros.set_min_output_buffer(0, items)
    source.set_min_output_buffer(0, items)
    sending, receiving = gr.top_block(), gr.top_block()
    sending.connect(zeros, sink)
    receiving.connect(source, end)
    receiving.start()
    sending.start()
    try:
        marks = []
        for _ in range(2):
            before, deadline = end.nitems_read(0), time.perf_counter() + 30
            time.sleep(seconds / 2)
            while end.nitems_read(0) == before:
                if time.perf_counter() > deadline:
                    raise RuntimeError("nothing arrives over loopback")
                time.sleep(1e-3)
            marks.append((end.nitems_read(0), time.perf_counter()))
        (first, start), (last, stop) = marks
        return float((last - first) * item_bytes / (stop - start) / 1e6)
    finally:
        for graph in (sending, receiving):
            graph.stop()
            graph.wait()
