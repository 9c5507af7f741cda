# SPDX-License-Identifier: GPL-3.0-or-later
"""Helpers that build and run real flowgraphs and processes."""

import json
import os
import subprocess
import sys
import threading
import time
from pathlib import Path

import numpy as np
import pmt
import pytest
from gnuradio import blocks, cellfree, gr

ROOT = Path(__file__).resolve().parent.parent
BUILD = Path(cellfree.cellfree_python.__file__).parents[3]
PLUGIN = ROOT / "examples" / "my_receiver.py"
CELLFREE = [sys.executable, "-m", "gnuradio.cellfree"]


def outside_data(folder):
    path = ROOT.parent / "shared" / "data" / folder
    if not path.is_dir():
        pytest.skip(f"the outside data in ../shared/data/{folder} is absent")
    return path


def command(*args, timeout=60, **options):
    return subprocess.run(
        [*CELLFREE, *map(str, args)], capture_output=True, text=True, timeout=timeout, **options
    )


def run_json(*args, **options):
    done = command(*args, "--json", **options)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout), done.stderr


def bare(home, *args, check=True, timeout=100, **variables):
    """Runs with nothing of this build in its environment."""
    environment = {"PATH": os.defpath, "HOME": str(home), **variables}
    done = subprocess.run(
        args, env=environment, cwd=home, capture_output=True, text=True, timeout=timeout
    )
    assert done.returncode == 0 or not check, done.stdout + done.stderr
    return done


def transmit(network, count, seed=0):
    data = network.data(count, seed=seed)
    return data, cellfree.Channel(network, seed=seed).transmit(data)


def assert_close(actual, expected, tolerance, axis=None):
    """The error's norm, along `axis`, is within `tolerance` of the expected value's."""
    error = np.linalg.norm(actual - expected, axis=axis)
    assert np.all(error <= tolerance * np.linalg.norm(expected, axis=axis))


def wait_until(condition, timeout=30):
    deadline = time.monotonic() + timeout
    while not condition():
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.002)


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
