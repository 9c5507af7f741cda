# SPDX-License-Identifier: GPL-3.0-or-later
"""The CPU for radios that share no clock, against the time that its samples stand for."""

import statistics
import tempfile
import time
from pathlib import Path
from typing import Any

from gnuradio import blocks as stock
from gnuradio import gr

from ...flowgraph.air import cpu_receiver, user_transmitter
from ...flowgraph.emulated_air import emulated_beacon, emulated_uplink
from ...link.receivers import ReceiverSpec
from ...model.network import Network

RUNS = 5
LEAST_SLOTS, MOST_SLOTS = 80, 1000
PACKET_BYTES = 1500


def time_air(network: Network, spec: ReceiverSpec, seed: int, seconds: float) -> dict[str, Any]:
    """A `cpu_receiver` on an emulated capture of about `seconds`, with all its threads' time."""
    assert network.ofdm
    slots = min(max(round(seconds / network.frame_s), LEAST_SLOTS), MOST_SLOTS)
    with tempfile.TemporaryDirectory() as folder:
        paths = [Path(folder, str(antenna)) for antenna in range(network.antennas)]
        _capture(network, seed, slots, paths)
        runs = [_receive(network, spec, paths) for _ in range(RUNS)]
    counts = runs[0][1]
    cpu_s = statistics.median(spent_s for spent_s, _ in runs)
    return {
        "receiver": spec.text,
        "network": network.describe(),
        "sample_rate_hz": network.ofdm.sample_rate_hz,
        # The time before the users have locked is cheap, so it earns nothing.
        "real_time_ratio": counts["slots"] * network.frame_s / cpu_s,
        "slots": counts["slots"],
        "delivered_packets": counts["delivered_packets"],
    }


def _capture(network: Network, seed: int, slots: int, paths: list[Path]) -> None:
    graph, uplink = gr.top_block(), emulated_uplink(network, seed)
    users = [user_transmitter(network, user) for user in range(network.users)]
    for user, transmitter in enumerate(users):
        for _ in range(slots):
            transmitter.send(bytes(PACKET_BYTES))
        graph.connect(
            emulated_beacon(network, user, seed, False, slots), transmitter, (uplink, user)
        )
    files = [stock.file_sink(gr.sizeof_gr_complex, str(path)) for path in paths]
    for antenna, file in enumerate(files):
        graph.connect((uplink, antenna), file)
    graph.run()


def _receive(
    network: Network, spec: ReceiverSpec, paths: list[Path]
) -> tuple[float, dict[str, int]]:
    graph, receiver = gr.top_block(), cpu_receiver(network, spec)
    receiver.receiver.set_log_level("error")
    for antenna, path in enumerate(paths):
        graph.connect(stock.file_source(gr.sizeof_gr_complex, str(path)), (receiver, antenna))
    start_s = time.process_time()
    graph.run()
    spent_s = time.process_time() - start_s
    receiver.raise_error()
    return spent_s, receiver.counts()
