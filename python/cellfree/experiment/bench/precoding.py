# SPDX-License-Identifier: GPL-3.0-or-later
"""The precoders that the benchmark times beside their receivers."""

import contextlib
from collections.abc import Sequence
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
    frames = Channel(network, seed).transmit(data)
    jobs: dict[str, Job] = {}
    for spec in receivers:
        with contextlib.suppress(ValueError):  # Not every receiver and network has a downlink.
            call = partial(Precoder(network, spec, training_blocks=blocks).process, frames, data)
            call()
            jobs[PRECODER + spec] = partial(block_seconds, call, blocks)
    return jobs


def with_precoders_apart(timed: dict[str, Any]) -> dict[str, Any]:
    """Moves their rows from `stages` to `precoders`, each with its time over its receiver's."""
    rows = {row["stage"]: row for row in timed["stages"]}
    precoders = [
        rows[PRECODER + spec]
        | {"times_receiver": rows[PRECODER + spec]["best_us"] / row["best_us"]}
        for spec, row in rows.items()
        if PRECODER + spec in rows
    ]
    stages = [row for name, row in rows.items() if not name.startswith(PRECODER)]
    return timed | {"stages": stages, "precoders": precoders}
