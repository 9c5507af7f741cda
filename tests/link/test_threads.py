# SPDX-License-Identifier: GPL-3.0-or-later
"""Threads must not change what the array API gives."""

import multiprocessing
import os
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from gnuradio import cellfree

from support import transmit


def test_threads_change_nothing(small):
    data, frames = transmit(small, 7)
    np.testing.assert_array_equal(cellfree.Channel(small, threads=3).transmit(data), frames)
    states = [cellfree.Channel(small, threads=threads).state(7) for threads in (1, 9)]
    np.testing.assert_array_equal(*states)
    one, many = (cellfree.Receiver(small, threads=n).process(frames) for n in (1, 3))
    for field in ("symbols", "estimate", "sinr", "ideal", "selected"):
        np.testing.assert_array_equal(getattr(one, field), getattr(many, field))


def test_threads_go_on_in_a_forked_process(small):
    _, frames = transmit(small, 9)
    receiver = cellfree.Receiver(small, threads=3)
    expected = receiver.process(frames).symbols
    child = multiprocessing.get_context("fork").Process(
        target=lambda: os._exit(not np.array_equal(receiver.process(frames).symbols, expected))
    )
    child.start()
    child.join(30)
    status = child.exitcode
    child.kill()
    assert status == 0


def test_threads_that_share_a_channel_get_distinct_blocks(small):
    data, channel = small.data(200), cellfree.Channel(small)
    with ThreadPoolExecutor(4) as pool:
        firsts = pool.map(lambda _: channel.transmit(data)[0, 0, 0], range(20), timeout=30)
    alone = cellfree.Channel(small)
    assert set(firsts) == {alone.transmit(data)[0, 0, 0] for _ in range(20)}
