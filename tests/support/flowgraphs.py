# SPDX-License-Identifier: GPL-3.0-or-later
"""Building and running real flowgraphs."""

import threading

import numpy as np
import pmt
from gnuradio import blocks, cellfree, gr

from .processes import wait_until


def tag(offset, key, value):
    value = value if isinstance(value, pmt.pmt_base) else pmt.to_pmt(value)
    return gr.tag_utils.python_to_tag((offset, pmt.intern(key), value, pmt.PMT_F))


def block_tags(numbers, items):
    return [tag(i * items, "cellfree_block", int(n)) for i, n in enumerate(numbers)]


def tags_of(sink, key):
    found = [t for t in sink.tags() if pmt.symbol_to_string(t.key) == key]
    return [(t.offset, pmt.to_python(t.value)) for t in found]


def collected(sink, *shape):
    return np.array(sink.data()).reshape(-1, *shape)


class Graph(gr.top_block):
    def feed(self, destination, values, tags=()):
        """Connect a stock source of these values, whose last axis is one item."""
        make = blocks.vector_source_c if np.iscomplexobj(values) else blocks.vector_source_f
        source = make(values.ravel().tolist(), False, values.shape[-1], list(tags))
        self.connect(source, destination)
        return source

    def tap(self, block, port=0, kind="c"):
        size = block.output_signature().sizeof_stream_item(port)
        width = size // {"c": 8, "f": 4, "b": 1}[kind]
        sink = getattr(blocks, f"vector_sink_{kind}")(width)
        self.connect((block, port), sink)
        return sink

    def tap_combiner(self, combiner):
        return [self.tap(combiner, port, kind) for port, kind in enumerate("cffbf")]

    def receiver(self, network, combiner):
        estimator = cellfree.channel_estimator(network)
        for port in range(2):
            self.connect((estimator, port), (combiner, port))
        return estimator

    def link(self, network, count, seed=0, combiner=None):
        """The whole chain, with its blocks as attributes."""
        self.source = cellfree.user_source(network, seed=seed, blocks=count)
        self.emulator = cellfree.channel_emulator(network, seed=seed)
        self.combiner = combiner or cellfree.japsic_combiner(network)
        self.estimator = self.receiver(network, self.combiner)
        self.meter = cellfree.link_meter(network)
        self.connect(self.source, self.emulator, self.estimator)
        self.connect(self.combiner, self.meter)
        self.connect((self.source, 1), (self.meter, 1))
        for port in range(1, 4):
            self.connect((self.combiner, port), (self.meter, port + 1))
        return self

    def advance(self, count):
        """Wait until the meter has seen this many more blocks."""
        goal = self.meter.counts()["blocks"] + count
        wait_until(lambda: self.meter.counts()["blocks"] >= goal)

    def join(self, timeout=30):
        waiter = threading.Thread(target=self.wait, daemon=True)
        waiter.start()
        waiter.join(timeout)
        hung = waiter.is_alive()
        self.stop()
        waiter.join(timeout)
        assert not hung, "the flowgraph hung"

    def finish(self):
        self.source.finish()
        self.join()

    def complete(self, *args):
        self.start(*args)
        self.join()
        return self
