# SPDX-License-Identifier: GPL-3.0-or-later
"""Listen for AP processes, and run receivers on what they send."""

import argparse
from typing import TextIO

from ..flowgraph.link import Feed, Link
from ..gui.window import SignalWindow
from ..model.checks import positive
from ..model.literals import parse_literal
from ..testbed import fronthaul_source
from ..testbed.blocks import DEFAULT_ADDRESS
from .options import LinkOptions, add_link_arguments
from .output import describe_rate, say
from .streaming import (
    Report,
    add_recording,
    add_signal_window,
    add_threads,
    record,
    require_no_feedback,
    stream,
    threads_from,
)

DROPPED = ("late", "malformed", "oversized", "mismatched", "unauthorised")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_link_arguments(parser)
    parser.add_argument(
        "--bind",
        default=DEFAULT_ADDRESS,
        metavar="ADDRESS",
        help="where to listen for APs; default: %(default)s",
    )
    parser.add_argument(
        "--deadline-ms",
        metavar="T",
        help="work in real time, and wait this long for late APs; default: lossless",
    )
    parser.add_argument(
        "--keys", metavar="DIR", help="hear only APs with a key from `cellfree keys`"
    )
    parser.add_argument(
        "--unknown-data",
        action="store_true",
        help="the users do not send the data of --seed, so measure nothing",
    )
    add_threads(parser)
    add_recording(parser)
    add_signal_window(parser)


def execute(args: argparse.Namespace, out: TextIO) -> int:
    from ..testbed.sockets import is_local

    options = LinkOptions.from_args(args)
    specs = options.specs()
    if options.scenario.estimate_error_db is not None:
        raise ValueError(
            "estimate_error_db needs the true channel, which the fronthaul does not carry"
        )
    deadline_s = (
        None
        if args.deadline_ms is None
        else positive("--deadline-ms", parse_literal(args.deadline_ms)) / 1e3
    )
    network = options.scenario.drop(options.seed)
    require_no_feedback(network)
    data_seed = None if args.unknown_data else options.seed
    source = fronthaul_source(network, args.bind, deadline_s, args.keys, data_seed)
    feed = Feed(source, [source], None if network.coding else data_seed, notes=source.notes)
    link = Link(network, specs, feed, threads_from(args))
    window = SignalWindow(link, network, options.title()) if args.gui else None
    recording_notes = record(args, link, network, data_seed)
    notes = options.scenario.notes()
    if network.coding:
        notes.append("with coding, the CPU counts what passes its CRC, and measures no SINR")
    if not (args.keys or is_local(source.address)):
        notes.append("without --keys, anyone who reaches this address can read and send samples")
    for note in notes:
        say(f"note: {note}")
    mode = (
        "in real time"
        if deadline_s
        else f"lossless, so it starts when all {network.aps} APs are there"
    )
    say(f"listening on {source.address} ({mode})")

    def closing(report: Report) -> list[str]:
        counts = source.report()
        report |= options.provenance() | {"transport": counts}
        report["notes"] += recording_notes()
        if not report["blocks"] and source.missing_aps():
            report["notes"].append(
                f"AP {source.missing_aps()[0]} is among {len(source.missing_aps())} "
                "without a sender"
            )
        dropped = ", ".join(f"{counts[kind]:,} {kind}" for kind in DROPPED if counts[kind])
        return [
            f"Fronthaul: {counts['frames']:,} frames, {describe_rate(counts)}; dropped: "
            f"{dropped or 'none'}.",
            f"An AP was left out of a block {sum(counts['left_out']):,} times.",
        ]

    return stream(link, None, options.title(), out, args.json, notes, closing, window)
