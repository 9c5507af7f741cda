# SPDX-License-Identifier: GPL-3.0-or-later
"""Networks that change as their users move."""

import numpy as np
import pmt
import pytest
from gnuradio import cellfree

from support import Graph, collected, transmit
from support.networks import flat, town


@pytest.mark.parametrize("threads", [1, 3])
def test_blocks_and_arrays_follow_moving_users_alike(threads):
    network = town(speed_m_s=60, rician_k_db=0, update_blocks=7, power_control="fractional").drop()
    graph = Graph().link(network, 30, combiner=cellfree.combiner(network, "pmmse", threads=threads))
    sink = graph.tap(graph.combiner)
    graph.complete()
    tags = [t for t in sink.tags() if pmt.symbol_to_string(t.key) == "cellfree_network"]
    assert [t.offset // 40 for t in tags] == [7, 14, 21, 28]
    np.testing.assert_array_equal(
        cellfree.Network.from_pmt(tags[1].value).gain_db, network.at(14).gain_db
    )

    data, frames = transmit(network, 30)
    receiver = cellfree.Receiver(network, "pmmse", threads=threads)
    symbols = np.concatenate(
        [receiver.process(part).symbols for part in (frames[:10], frames[10:])]
    )
    np.testing.assert_array_equal(collected(sink, 40, 5), symbols)
    np.testing.assert_array_equal(
        receiver.process(frames[15:16], first_block=15).symbols[0], symbols[15]
    )
    np.testing.assert_array_equal(
        cellfree.Channel(network.at(22)).transmit(data[22:23], 22)[0], frames[22]
    )


def test_a_failing_timeline_ends_the_flowgraph(small):
    network = small.followed_by(lambda epoch: flat() if epoch else small, 5)
    graph = Graph().link(network, 20).complete()
    with pytest.raises(RuntimeError, match="sizes cannot change"):
        graph.source.raise_error()
    with pytest.raises(ValueError, match="sizes cannot change"):
        transmit(network, 20)
