# SPDX-License-Identifier: GPL-3.0-or-later
"""Both ends of a fronthaul on loopback."""

from gnuradio import cellfree
from gnuradio.cellfree.testbed import frames as wire

from .flowgraphs import Graph

ANY_PORT = "127.0.0.1:0"


def send(network, address, frames, tags=(), **options):
    graph = Graph()
    graph.sink = cellfree.fronthaul_sink(network, address, **options)
    graph.feed(graph.sink, frames, tags)
    graph.start()
    return graph


def header(network, **changes):
    fields = wire.Kind.SAMPLES, 0, 0, network.aps, network.antennas_per_ap, network.tau_c, 0, 0, 0
    return wire.Header(*fields)._replace(**changes)


def built(header, samples):
    builder = wire.Builder(header)
    builder.add(samples)
    return builder.frame()
