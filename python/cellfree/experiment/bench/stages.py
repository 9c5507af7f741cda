# SPDX-License-Identifier: GPL-3.0-or-later
"""Time per coherence block of each stage, through the array API on one thread."""

import contextlib
import json
import os
import subprocess
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ... import cellfree_python as native
from ...link.arrays import Channel, Receiver
from ...link.meter import measure
from ...link.receivers import ReceiverSpec
from ...model.checks import LinkWarning
from ...model.network import Network
from .coded import DECODER
from .timing import Job, batch_blocks, block_seconds, take_turns

REAL_TIME_HZ = 20e6
ROUNDS = 4
REFINING = f"mf:refine={ROUNDS}"
DECIDING = ("mmse:refine=8", "japsic:decisions=soft", "mmse:tracking=on")
LARGEST_REFINED = 200_000  # Links; beyond that one round takes seconds.


def time_stages(
    network: Network,
    receivers: Sequence[str],
    seed: int,
    seconds: float,
    numpy_python: str | None = None,
    further: Mapping[str, Job] | None = None,
) -> dict[str, Any]:
    """The `stages`, after `seconds` on each; with a Python to run it, NumPy's times as well.

    A receiver's time covers the estimator, the weights, both SINRs and the symbols. The
    `further` stages take their turns with the others.
    """
    calls = _calls(network, receivers, seed)
    for call in calls.values():
        call()  # The first call sizes its memory.
    blocks = batch_blocks(network)
    ours: dict[str, Job] = {s: partial(block_seconds, call, blocks) for s, call in calls.items()}
    ours |= further or {}
    jobs: dict[tuple[str, str], Job] = {}
    targets = native.vector_targets()
    has_wider = native.vector_target().startswith("AVX3") and "AVX2" in targets
    for stage, job in ours.items():
        jobs["ours", stage] = job
        if has_wider:
            jobs["avx2", stage] = partial(_block_seconds_with, "AVX2", job)

    # The rival and the floor are dense products.
    with _rival(network, None if network.links_per_user else numpy_python) as (version, ask):
        for stage, request in _requests(network, receivers).items() if version else ():
            jobs["numpy", stage] = partial(ask, request)
        times_us = {key: 1e6 * np.array(runs) for key, runs in take_turns(jobs, seconds).items()}
    best_us = {key: float(runs.mean(axis=1).min()) for key, runs in times_us.items()}
    floor_us = best_us.get(("numpy", "floor"))

    def row(stage: str) -> dict[str, Any]:
        best, avx2 = best_us["ours", stage], best_us.get(("avx2", stage))
        median, p99 = np.quantile(times_us["ours", stage], [0.5, 0.99])
        rate = None if stage == DECODER else network.tau_c / median * 1e6
        return {
            "stage": stage,
            "best_us": best,
            "median_us": median,
            "p99_us": p99,
            "floors": floor_us and best / floor_us,
            "numpy_us": best_us.get(("numpy", stage)),
            "avx2_share": avx2 and best / avx2,
            "samples_per_second_per_ap": rate,
            "cores_for_20_mhz": rate and REAL_TIME_HZ / rate,
        }

    round_us = None
    if "refining" in calls:
        round_us = (best_us["ours", "refining"] - best_us["ours", "unrefined"]) / ROUNDS
    return {
        "stages": [row(stage) for stage in ours if stage not in ("refining", "unrefined")],
        "refine_round_us": round_us,
        "floor_us": floor_us,
        "numpy_version": version,
    }


def deciding_jobs(network: Network, seed: int) -> dict[str, Job]:
    """The receivers that need a constellation, with 16-QAM on this network."""
    network, blocks = network.replace(modulation="qam16"), batch_blocks(network)
    frames = Channel(network, seed).transmit(network.data(blocks, seed))
    calls = {spec: partial(Receiver(network, spec).process, frames) for spec in DECIDING}
    for call in calls.values():
        call()
    return {f"16-QAM {spec}": partial(block_seconds, call, blocks) for spec, call in calls.items()}


def _calls(network: Network, receivers: Sequence[str], seed: int) -> dict[str, Callable[[], Any]]:
    blocks = batch_blocks(network)
    channel = Channel(network, seed)
    data = network.data(blocks, seed)
    frames = channel.transmit(data)
    plain = partial(Receiver(network, "mf").process, frames)
    calls: dict[str, Callable[[], Any]] = {
        "source": partial(network.data, blocks, seed),
        "emulator": partial(channel.transmit, data),
        **{spec: partial(Receiver(network, spec).process, frames) for spec in receivers},
        "meter": partial(measure, network, plain().symbols, data),
    }
    can_refine = network.estimate_error_db is None and not network.links_per_user
    if can_refine and network.antennas * network.users <= LARGEST_REFINED:
        refining = Receiver(network, REFINING)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", LinkWarning)
            refining.process(frames[:1])
        if not refining.counts["unrefined_blocks"]:
            calls |= {"unrefined": plain, "refining": partial(refining.process, frames)}
    return calls


def _block_seconds_with(target: str, job: Job) -> list[float]:
    before = native.vector_target()
    native.set_vector_target(target)
    try:
        return job()
    finally:
        native.set_vector_target(before)


def _requests(network: Network, receivers: Sequence[str]) -> dict[str, dict[str, Any]]:
    """The stages that the rival has too."""
    requests: dict[str, dict[str, Any]] = {name: {"name": name} for name in ("floor", "emulator")}
    for text in receivers if network.antennas_per_ap == 1 else ():
        spec = ReceiverSpec.parse(text, network)
        settings = spec.all_settings.copy()
        serial = settings.pop("schedule", None) == "serial" and set(settings) == {"mu", "stages"}
        if (spec.name == "japsic" and serial) or (spec.name == "mmse" and not settings):
            requests[text] = {"name": spec.name, **settings}
    return requests


@contextlib.contextmanager
def _rival(
    network: Network, python: str | None
) -> Iterator[tuple[str | None, Callable[[dict[str, Any]], list[float]]]]:
    """NumPy's version and a way to time it. Only a new process can limit BLAS to one thread."""
    if python is None:
        yield None, lambda _: []
        return
    sizes = [batch_blocks(network), network.antennas, network.users, network.tau_c, network.tau_p]
    script = Path(__file__).with_name("numpy_rival.py")
    one_thread = {f"{name}_NUM_THREADS": "1" for name in ("OMP", "OPENBLAS", "MKL", "BLIS")}
    process = subprocess.Popen(
        [python, script, *map(str, sizes)],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        env=os.environ | one_thread,
    )

    def answer() -> str:
        assert process.stdout is not None
        if line := process.stdout.readline().strip():
            return line
        complaint = process.communicate()[1].strip().splitlines()[-1:]
        raise RuntimeError(f"the NumPy comparison in {python!r} ended: {''.join(complaint)}")

    def ask(request: dict[str, Any]) -> list[float]:
        print(json.dumps(request), file=process.stdin, flush=True)
        return [float(answer())]

    with process:
        try:
            yield answer(), ask
        finally:
            process.kill()
