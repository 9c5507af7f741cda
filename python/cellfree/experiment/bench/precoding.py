# SPDX-License-Identifier: GPL-3.0-or-later
"""The precoders that the benchmark times beside their receivers."""

import contextlib
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

from ...link.arrays import Channel
from ...link.downlink.precoder import Precoder
from ...model.network import Network
from .timing import Job, batch_blocks, block_seconds

PRECODER = "precoder "


def precoding_jobs(network: Network, receivers: Sequence[str], seed: int) -> dict[str, Job]:
    """By stage, on as many data symbols as the uplink has. Planning the powers is not timed."""
    blocks = batch_blocks(network)
    data = network.data(blocks, seed)
    frames, jobs = Channel(network, seed).transmit(data), {}
    for spec in receivers:
        with contextlib.suppress(ValueError):  # Not every receiver and network has a downlink.
            call = partial(Precoder(network, spec, training_blocks=blocks).process, frames, data)
            call()
            jobs[PRECODER + spec] = partial(block_seconds, call, blocks)
    return dict(jobs)


def precoding_ratios(stages: Sequence[Mapping[str, Any]]) -> dict[str, float]:
    """Each precoder's best time over that of its receiver."""
    best_us = {row["stage"]: row["best_us"] for row in stages}
    return {
        spec: best_us[PRECODER + spec] / time_us
        for spec, time_us in best_us.items()
        if PRECODER + spec in best_us
    }
