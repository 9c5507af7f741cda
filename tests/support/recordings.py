# SPDX-License-Identifier: GPL-3.0-or-later
"""Making a recording of ours."""

from gnuradio import cellfree

from .flowgraphs import Graph


def record(network, path, frames, tags=(), **options):
    graph, sink = Graph(), cellfree.sigmf_sink(network, path, **options)
    graph.feed(sink, frames, tags)
    graph.complete()
    sink.raise_error()
    return sink
