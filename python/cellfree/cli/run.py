# SPDX-License-Identifier: GPL-3.0-or-later
"""Stream one network through a flowgraph, with live meters and a closing table."""

import argparse
import contextlib
import os
import signal
import time
from collections.abc import Iterator
from typing import Any, TextIO

import numpy as np

from ..experiment.link import Link
from ..experiment.report import COSTS
from ..gui.window import Window
from ..receivers import KINDS
from .live import LiveMeters
from .options import LinkOptions, add_link_arguments, natural_option
from .output import (
    COST_FOOTNOTE,
    IDEAL_FOOTNOTE,
    INTERRUPTED,
    describe_adaptation,
    error_table,
    number,
    say,
    table,
    write_json,
)

REFRESH_S = 0.1
DRAIN_S = 2.0


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_link_arguments(parser)
    parser.add_argument(
        "--blocks",
        metavar="N",
        help="coherence blocks; 0 runs until stopped; default: 5000, or 0 with --gui",
    )
    parser.add_argument(
        "--threads", default="1", metavar="N", help="for each heavy block; default: 1"
    )
    parser.add_argument("--gui", action="store_true", help="show the dashboard, with live controls")


def execute(args: argparse.Namespace, out: TextIO) -> int:
    options = LinkOptions.from_args(args)
    blocks = natural_option("--blocks", args.blocks or ("0" if args.gui else "5000"))
    specs = options.specs()
    network = options.scenario.drop(options.seed)
    link = Link(network, specs, blocks, options.seed, natural_option("--threads", args.threads))
    window = Window(link, network, options.title()) if args.gui else None
    for note in options.scenario.notes():
        say(f"note: {note}")

    with _stop_requests() as requests:
        _stream(link, LiveMeters(link, blocks), requests, window)
        link.raise_error()
        cut_short = link.blocks_done() < blocks
        report: dict[str, Any] = {
            "receivers": [branch.report() for branch in link.branches],
            "blocks": link.blocks_done(),
            "blocks_per_second": link.blocks_per_second(),
            "interrupted": cut_short or not blocks,
            "notes": options.scenario.notes() + link.notices(),
            **options.provenance(),
        }
        if window and window.changes_made():
            report["notes"].append("the controls were used, so these means mix their settings")
            say(f"note: {report['notes'][-1]}")
        if args.json:
            write_json(report, out)
        else:
            print(options.title(), "", *_closing_table(report), sep="\n", file=out)
        out.flush()
    status = INTERRUPTED if cut_short and not (window and window.closed_by_user) else 0
    if not link.wait(0):
        os._exit(status)  # A kernel is in a block of minutes, and Python would wait for it.
    return status


@contextlib.contextmanager
def _stop_requests() -> Iterator[list[float]]:
    """The times of Ctrl-C and SIGTERM, which meanwhile do nothing else."""
    times: list[float] = []
    previous = {
        kind: signal.signal(kind, lambda *_: times.append(time.monotonic()))
        for kind in (signal.SIGINT, signal.SIGTERM)
    }
    try:
        yield times
    finally:
        for kind, handler in previous.items():
            signal.signal(kind, handler)


def _stream(
    link: Link, meters: LiveMeters, stop_requests: list[float], window: Window | None
) -> None:
    link.start()
    try:
        if window:
            window.show_until(lambda: bool(stop_requests) or link.wait(0))
            stop_requests.append(time.monotonic())
        while not link.wait(REFRESH_S):
            meters.update()
            if stop_requests:
                # Draining leaves every receiver with the same frames.
                link.source.finish()
                if time.monotonic() > stop_requests[0] + DRAIN_S:
                    break
    finally:
        link.abort()
        link.wait(DRAIN_S)
        meters.close()


def _closing_table(report: dict[str, Any]) -> list[str]:
    rows = [
        ["", "sum SE", "sum SE", "sum SE", "median SINR", "APs", "multipli-", "front-"],
        ["receiver", *KINDS, "measured", "per user", "cations", "haul"],
    ]
    footnotes = [
        "SE in bit/s/Hz and SINR in dB, for this one drop; --seed makes another.",
        COST_FOOTNOTE,
    ]
    if any(receiver["sum_se"]["ideal"] is not None for receiver in report["receivers"]):
        footnotes.append(IDEAL_FOOTNOTE)
    for receiver in report["receivers"]:
        sinr_db = receiver["user_sinr_db"]["measured"]
        figures = [*receiver["sum_se"].values(), sinr_db and np.median(sinr_db)]
        rows.append([receiver["spec"], *map(number, [*figures, receiver["aps_selected"]])])
        rows[-1] += [number(receiver[key], 0) for key in COSTS]
        if receiver["adaptation"]:
            footnotes.append(f"{receiver['spec']} ended on {describe_adaptation(receiver)}")
        if bad := receiver["counts"]["bad_blocks"]:
            footnotes.append(f"{receiver['spec']}: {bad:,} unusable blocks count with SE 0.")
    stopped = ", stopped by request" if report["interrupted"] else ""
    speed = f"{report['blocks']:,} blocks at {report['blocks_per_second']:,.1f} blocks/s{stopped}"
    errors = [([receiver["spec"]], receiver["errors"]) for receiver in report["receivers"]]
    return [*table(rows), *error_table(errors, ["receiver"]), "", *footnotes, speed]
