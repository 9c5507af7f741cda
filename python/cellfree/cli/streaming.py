# SPDX-License-Identifier: GPL-3.0-or-later
"""What the commands that stream share: Ctrl-C, live meters, recording and the closing table."""

import argparse
import contextlib
import os
import signal
import time
from collections.abc import Callable, Collection, Iterator
from typing import Any, TextIO

import numpy as np

from ..flowgraph.link import Link
from ..gui.window import Window
from ..link.bound_figures import networks_during, with_bound
from ..link.receivers import ALL_KINDS
from ..link.report import COSTS, captions, few_blocks_notes, sends_qam, warm_up_notes
from ..model.network import Network
from ..model.notes import sentence
from ..model.progress import doing
from ..testbed import sigmf_sink
from .live import LiveMeters
from .options import natural_option
from .output import (
    INTERRUPTED,
    ap_power_table,
    carried_tables,
    cost_footnotes,
    describe_adaptation,
    error_table,
    mcs_table,
    number,
    say,
    table,
    write_json,
)

REFRESH_S = 0.1
DRAIN_S = 2.0
Report = dict[str, Any]


def add_threads(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--threads", default="1", metavar="N", help="for each heavy block; default: 1"
    )


def threads_from(args: argparse.Namespace) -> int:
    return natural_option("--threads", args.threads)


def add_signal_window(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--gui", action="store_true", help="show the dashboard for real signals")


def add_recording(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--record", metavar="PATH", help="write PATH.sigmf-meta and its data")
    parser.add_argument(
        "--record-type", default="cf32_le", metavar="TYPE", help="cf32_le or ci16_le"
    )
    parser.add_argument(
        "--record-per-ap", action="store_true", help="a collection with a file per AP"
    )
    parser.add_argument("--overwrite", action="store_true", help="replace a recording of that name")


def require_no_feedback(network: Network) -> None:
    if network.tau_d:
        raise ValueError("the fronthaul carries only the uplink, so it needs direction = uplink")
    if network.needs_feedback:
        raise ValueError(
            "the fronthaul carries no grants or feedback, which mcs = adaptive and "
            "retransmissions need; give the APs and the CPU a fixed mcs, such as --set mcs=10, "
            "and retransmissions = 0"
        )


def record(
    args: argparse.Namespace, link: Link, network: Network, data_seed: int | None, blocks: int = 0
) -> Callable[[], list[str]]:
    """Adds the sink, if one is asked for. Returns what there is to say of it afterwards."""
    if args.record is None:
        return list
    network.size.require_uplink("--record")
    if network.estimate_error_db is not None:
        raise ValueError(
            "--record keeps only samples, from which estimate_error_db cannot be replayed"
        )
    sink = sigmf_sink(
        network,
        args.record,
        args.record_type,
        args.record_per_ap,
        data_seed,
        overwrite=args.overwrite,
    )
    sink.expect(blocks)
    link.record(sink)

    def notes() -> list[str]:
        kept: list[str] = sink.notes()
        sink.raise_error()
        clipped = f"{sink.clipped():,} recorded values were clipped"
        whose = f"the recording holds the transmissions of {link.branches[0].spec.text} only"
        kept += ["the recording holds only the uplink"] * bool(network.tau_d)
        return kept + [clipped] * bool(sink.clipped()) + [whose] * link.has_own_transmissions

    return notes


def stream(
    link: Link,
    blocks: int | None,
    title: str,
    out: TextIO,
    as_json: bool,
    notes: list[str],
    closing: Callable[[Report], list[str]],
    window: Window | None = None,
    kinds: Collection[str] | None = (),
) -> int:
    """Run the link and print its results; returns the exit status.

    `blocks` is how many are to come: 0 until stopped, and None until the source ends. `closing`
    may add to the report, and gives lines for below the table. `kinds` are those that were asked
    for, or None if the link's network does not say what the networks were, as a bound needs it.
    """
    with stop_requests() as requests:
        _stream(link, LiveMeters(link, blocks or 0), requests, window)
        link.raise_error()
        cut_short = bool(requests) and (blocks is None or link.blocks_done() < blocks)
        report: Report = {
            "receivers": _reports(link, kinds),
            "blocks": link.blocks_done(),
            "blocks_per_second": link.blocks_per_second(),
            "interrupted": cut_short or blocks == 0,
            "own_transmissions": link.has_own_transmissions,
            "notes": notes + link.notices(),
        }
        said = len(report["notes"])
        report["notes"] += warm_up_notes(link.network.coding, report["receivers"])
        report["notes"] += few_blocks_notes(report["receivers"], link.network.update_blocks)
        lines = closing(report)
        report["captions"] = captions(link.network, report["receivers"])
        for note in report["notes"][said:]:
            say(f"note: {note}")
        if as_json:
            write_json(report, out)
        else:
            print(title, "", *_closing_table(report, link.network), *lines, sep="\n", file=out)
        out.flush()
    status = INTERRUPTED if cut_short and blocks and not (window and window.closed_by_user) else 0
    if not link.wait(0):
        os._exit(status)  # A kernel is in a block of minutes, and Python would wait for it.
    return status


@doing("computing the bound")
def _reports(link: Link, kinds: Collection[str] | None) -> list[Report]:
    if kinds is None or not (blocks := link.blocks_done()):
        return [branch.report() for branch in link.branches]
    networks = networks_during(link.network, blocks)
    return [with_bound(one.report(), one.spec, kinds, networks) for one in link.branches]


@contextlib.contextmanager
def stop_requests() -> Iterator[list[float]]:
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


def _stream(link: Link, meters: LiveMeters, requests: list[float], window: Window | None) -> None:
    link.start()
    try:
        if window:
            with doing(None):
                window.show_until(lambda: bool(requests) or link.wait(0))
            if not link.wait(0):
                requests.append(time.monotonic())

        def goes_on() -> bool:
            if link.wait(REFRESH_S):
                return False
            meters.update()
            link.raise_error()
            if requests:
                # Draining leaves receivers that share their frames with the same ones.
                link.finish()
            return not requests or time.monotonic() <= requests[0] + DRAIN_S

        with doing("working on the first block"):
            while not link.blocks_done() and goes_on():
                pass
        with doing(None):
            while goes_on():
                pass
    finally:
        link.abort()
        link.wait(DRAIN_S)
        meters.close()


def _closing_table(report: dict[str, Any], network: Network) -> list[str]:
    se = "Gaussian SE" if sends_qam(network) else "sum SE"
    footnotes = [
        "Rates and SE in bit/s/Hz and SINR in dB, for this one drop.",
        *map(sentence, report["captions"]),
        *cost_footnotes(report["receivers"]),
    ]
    for receiver in report["receivers"]:
        if receiver["adaptation"]:
            footnotes.append(f"{receiver['spec']} ended on {describe_adaptation(receiver)}")
        if decoded := receiver.get("user_decoded_sinr_db"):
            by_user = ", ".join(number(sinr_db) for sinr_db in decoded)
            footnotes.append(f"{receiver['spec']}: SINR against the decoded symbols: {by_user}.")
        if bad := receiver["counts"]["bad_blocks"]:
            footnotes.append(f"{receiver['spec']}: {bad:,} unusable blocks count with SE 0.")
    stopped = ", stopped by request" if report["interrupted"] else ""
    speed = f"{report['blocks']:,} blocks at {report['blocks_per_second']:,.1f} blocks/s{stopped}"
    labelled = [([receiver["spec"]], receiver) for receiver in report["receivers"]]
    return [
        *carried_tables(labelled, ["receiver"]),
        *_se_tables(report["receivers"], se),
        *ap_power_table(labelled, ["precoder"]),
        *error_table([(names, receiver["errors"]) for names, receiver in labelled], ["receiver"]),
        *mcs_table(report["receivers"]),
        "",
        *footnotes,
        speed,
    ]


def _se_tables(reports: list[Report], se: str) -> list[str]:
    """One for each direction, since their kinds differ."""
    lines: list[str] = []
    for direction, name in [("uplink", "receiver"), ("downlink", "precoder")]:
        own = [report for report in reports if report["direction"] == direction]
        kinds = [kind for kind in ALL_KINDS if any(kind in report["sum_se"] for report in own)]
        rows = [
            ["", *[se] * len(kinds), "median SINR", "APs", "multipli-", "front-"],
            [name, *kinds, "measured", "per user", "cations", "haul"],
        ]
        for report in own:
            sinr_db = report["user_sinr_db"]["measured"]
            figures = [*map(report["sum_se"].get, kinds), sinr_db and np.median(sinr_db)]
            rows.append([report["spec"], *map(number, [*figures, report["aps_selected"]])])
            rows[-1] += [number(report[key], 0) for key in COSTS]
        lines += [""] * bool(lines) + table(rows) if own else []
    return lines
