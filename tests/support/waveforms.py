# SPDX-License-Identifier: GPL-3.0-or-later
"""What the tests of the time-domain link share."""

import numpy as np
from gnuradio import blocks, cellfree, gr

from .flowgraphs import Graph
from .networks import transmit


def scenario(**changes):
    return cellfree.load_scenario("testbed", **{"waveform": "ofdm"} | changes)


def little(**changes):
    """Odd sizes: 5 blocks of 7 subcarriers and 6 symbols, on an FFT of 64."""
    sizes = {"aps": 3, "antennas_per_ap": 2, "users": 3, "tau_p": 3, "tau_c": 42, "side_m": 30}
    return scenario(**sizes | {"blocks_per_slot": 5} | changes).drop(2)


def sum_se(network, count, spec="mmse", seed=0):
    data, frames = transmit(network, count, seed)
    symbols = cellfree.Receiver(network, spec).process(frames).symbols
    return cellfree.measure(network, symbols, data).sum_se


def through(block, values, tags=(), cut=None):
    graph = Graph()
    cutter = blocks.copy(gr.sizeof_gr_complex * values.shape[-1])
    cutter.set_max_noutput_items(cut or 10**6)
    graph.feed(cutter, values, tags)
    graph.connect(cutter, block)
    sink = graph.tap(block)
    graph.complete()
    block.raise_error()
    return sink


def stream(network, slots, seed=0):
    return cellfree.Channel(network, seed).samples(network.data(slots * network.frame_blocks, seed))


def sent_blocks(network, count):
    pilots = np.broadcast_to(network.pilots, (count, *network.pilots.shape))
    return np.concatenate([pilots, network.data(count)], axis=1)
