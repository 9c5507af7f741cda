# SPDX-License-Identifier: GPL-3.0-or-later
"""Small coded links as flowgraphs, and blocks that damage what passes between their ends."""

import numpy as np
import pmt
from gnuradio import blocks, cellfree, gr

from .flowgraphs import Graph

SLOT = 6


def small(gain_db=10.0, **coding):
    """Three users at six APs, with slots of 6 blocks of 60 data symbols."""
    gains = gain_db + np.random.default_rng(1).uniform(-6, 0, (6, 3))
    network = cellfree.Network.from_gains(gains, [0, 1, 2], tau_c=63, tau_p=3, power_mw=1)
    return network.with_coding(SLOT, **coding)


def messages(sink):
    return [pmt.to_python(sink.get_message(i)) for i in range(sink.num_messages())]


class Relay(gr.basic_block):
    """Passes feedback on, except that of the `lost` slots."""

    def __init__(self, lost):
        super().__init__("relay", None, None)
        self.lost = lost
        self.message_port_register_in(pmt.intern("feedback"))
        self.message_port_register_out(pmt.intern("feedback"))
        self.set_msg_handler(pmt.intern("feedback"), self.take)

    def take(self, message):
        if pmt.to_python(message)["slot"] not in self.lost:
            self.message_port_pub(pmt.intern("feedback"), message)


class Damage(gr.basic_block):
    """Drops the coherence blocks in `lost`, and the grants of the slots in `ungranted`. The slots
    in `spoiled` become NaN."""

    def __init__(self, network, lost=(), ungranted=(), spoiled=()):
        item = [(np.complex64, network.antennas)]
        super().__init__("damage", item, item)
        self.set_tag_propagation_policy(gr.TPP_DONT)
        self.network, self.lost, self.ungranted, self.spoiled = network, lost, ungranted, spoiled

    def forecast(self, room, inputs):
        return [1]

    def general_work(self, given, out):
        block, row = divmod(self.nitems_read(0), self.network.tau_c)
        slot = block // self.network.blocks_per_slot
        count = min(len(given[0]), len(out[0]), self.network.tau_c - row)
        kept = 0 if block in self.lost else count
        out[0][:kept] = np.nan if slot in self.spoiled else given[0][:kept]
        for tag in self.get_tags_in_window(0, 0, count) if kept else []:
            if slot not in self.ungranted or str(tag.key) != "cellfree_grant":
                offset = tag.offset - self.nitems_read(0) + self.nitems_written(0)
                self.add_item_tag(0, offset, tag.key, tag.value)
        self.consume(0, count)
        return kept


class CodedGraph(Graph):
    """A source, the air and a receiver, with the feedback between them."""

    def __init__(self, network, source, receiver, seed=0, lost_feedback=None, **damage):
        super().__init__()
        self.source, self.receiver = source, receiver
        self.air = [*cellfree.flowgraph.hier.air_blocks(network, seed, 1).values()]
        self.air += [Damage(network, **damage)] if damage else []
        self.connect(source, *self.air, receiver)
        self.relay = Relay(lost_feedback) if lost_feedback else None
        if self.relay:
            self.msg_connect(receiver, "feedback", self.relay, "feedback")
        self.msg_connect(self.relay or receiver, "feedback", source, "feedback")

    def listen(self, block, port):
        sink = blocks.message_debug()
        self.msg_connect(block, port, sink, "store")
        return sink
