# SPDX-License-Identifier: GPL-3.0-or-later
import pytest
from gnuradio import blocks, cellfree

from support import Graph
from support.fronthaul import ANY_PORT


@pytest.fixture
def listen():
    """Starts a flowgraph around a fronthaul source, and stops it with the test."""
    started = []

    def launch(network, *between, keep=True, address=ANY_PORT, **options):
        graph = Graph()
        graph.source = cellfree.fronthaul_source(network, address, **options)
        graph.sink = (
            blocks.vector_sink_c(network.antennas)
            if keep
            else blocks.null_sink(8 * network.antennas)
        )
        graph.connect(graph.source, *between, graph.sink)
        graph.start()
        started.append(graph)
        return graph

    yield launch
    for graph in started:
        graph.stop()
        graph.join()
        graph.source.close()
