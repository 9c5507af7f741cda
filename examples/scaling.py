# SPDX-License-Identifier: GPL-3.0-or-later
"""Time per block and SE against the network's size, at the density of `large`: scaling.png."""

import argparse
import multiprocessing
import resource
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from gnuradio import cellfree
from gnuradio.cellfree.experiment import plotting

LARGEST_DENSE = 4096
# Each curve's receiver and links_per_user. MMSE needs all links.
CURVES = {
    "JAPSIC, 64 links": ("japsic:mu=20", 64),
    "P-MMSE, 64 links": ("pmmse", 64),
    "MMSE, all links": ("mmse", None),
}


def timed(call: Callable[..., Any], *arguments: Any) -> tuple[Any, float]:
    start = time.perf_counter()
    return call(*arguments), time.perf_counter() - start


def run(aps: int, spec: str, links: int | None, blocks: int) -> tuple[float, ...]:
    users, side_m = round(0.35 * aps), 100 * aps**0.5
    keys = {"aps": aps, "users": users, "side_m": side_m, "links_per_user": links}
    network, drop_s = timed(cellfree.load_scenario("large", **keys).drop)
    channel, receiver = cellfree.Channel(network), cellfree.Receiver(network, spec)
    emulator_s, receiver_s, se = [], [], 0
    for block in range(blocks):
        data = network.data(1, first_block=block)
        frames, seconds = timed(channel.transmit, data)
        emulator_s.append(seconds)
        result, seconds = timed(receiver.process, frames)
        receiver_s.append(seconds)
        se += cellfree.measure(network, result.symbols, data).sum_se / users / blocks
    peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3
    return drop_s, 1e3 * min(emulator_s), 1e3 * min(receiver_s), se, peak_mb


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    sizes = [256, 1024, 4096, 16384, 65536, 100_000]
    parser.add_argument("--aps", type=int, nargs="+", default=sizes)
    parser.add_argument("--blocks", type=int, default=6)
    args = parser.parse_args()

    figure, (speed, rate) = plotting.journal_panels(2, 2)
    styles = {name: plotting.look(index) for index, name in enumerate(CURVES)}
    # A new process for each point gives it a peak of memory of its own.
    with multiprocessing.Pool(1, maxtasksperchild=1) as pool:
        for name, (spec, links) in CURVES.items():
            points = {}
            for aps in (count for count in args.aps if links or count <= LARGEST_DENSE):
                points[aps] = point = pool.apply(run, (aps, spec, links, args.blocks))
                print(
                    "{}, {} APs: drop {:.1f} s, emulator {:.1f} ms, receiver {:.1f} ms, "
                    "measured SE per user {:.2f}, {:.0f} MB".format(name, aps, *point),
                    flush=True,
                )
            speed.loglog(list(points), [point[2] for point in points.values()], **styles[name])
            rate.semilogx(list(points), [point[3] for point in points.values()], **styles[name])
    speed.set(xlabel="APs", ylabel="Receiver's time per block (ms)")
    rate.set(xlabel="APs", ylabel="Measured SE per user (bit/s/Hz)", ylim=(0, 6))
    plotting.finish(figure, styles, [])
    plotting.save(figure, Path("scaling"))


if __name__ == "__main__":
    main()
