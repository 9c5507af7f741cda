# SPDX-License-Identifier: GPL-3.0-or-later
"""Emulated APs as a process of their own."""

import functools
import math
import time
from collections.abc import Callable

from ..link.arrays import Channel
from ..link.slots import fixed_grant, slot_data
from ..model.network import Network
from .frames import Samples
from .sender import Sender

REAL_TIME_BLOCKS_PER_SECOND = 200.0


def serve(
    network: Network,
    seed: int,
    sender: Sender,
    blocks: int,
    rate: float | None,
    stopped: Callable[[], bool],
) -> float:
    """Send the blocks below this number (0: no limit), at most `rate` a second, then the end.

    Each process emulates the whole network, so that the samples are those of a single one. In
    real time it keeps to the CPU's newest block, and skips those for which it is too late.
    Returns the seconds since the CPU first answered.
    """

    def until(done: Callable[[], int]) -> bool:
        while not done():
            if stopped():
                return False
        return True

    channel = Channel(network, seed)
    step, at_once = network.whole_frames(1), sender.blocks_as_one

    @functools.lru_cache(1)
    def frames_from(first: int) -> Samples:
        if network.coding:
            data = slot_data(network, fixed_grant(network, first // step), seed)
        else:
            data = network.at(first).data(step, seed, first)
        return channel.transmit(data, first)

    if not until(sender.join):
        return 0.0
    rate = rate or (REAL_TIME_BLOCKS_PER_SECOND if sender.real_time else math.inf)
    start = time.monotonic()
    number, time_of_first = 0, start
    while not stopped():
        if sender.real_time:
            if sender.clock:
                time_of_first = min(time_of_first, sender.clock[1] - sender.clock[0] / rate)
            # After a short hiccup it catches up instead.
            number = max(number, math.floor((time.monotonic() - time_of_first - 0.1) * rate))
            number -= number % at_once
        if blocks and number >= blocks:
            break
        if (wait_s := time_of_first + number / rate - time.monotonic()) > 0:
            time.sleep(min(wait_s, 0.05))
            continue
        place = number % step
        frame = frames_from(number - place)[place : place + at_once].reshape(-1, network.antennas)
        if not until(functools.partial(sender.take, number, None, frame)) or not until(
            sender.flush
        ):
            break
        number += at_once
    last_chance = math.inf
    while not sender.finish() and time.monotonic() < last_chance:
        if stopped():
            last_chance = min(last_chance, time.monotonic() + 2)
    return time.monotonic() - start
