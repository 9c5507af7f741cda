# SPDX-License-Identifier: GPL-3.0-or-later
"""Stream one network through a flowgraph, with live meters and a closing table."""

import argparse
from typing import TextIO

from ..flowgraph.link import Feed, Link
from ..gui.window import Window
from .options import LinkOptions, add_link_arguments, natural_option
from .output import say
from .streaming import Report, add_recording, add_threads, record, stream, threads_from


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_link_arguments(parser)
    parser.add_argument(
        "--blocks",
        metavar="N",
        help="coherence blocks; 0 runs until stopped; default: 5000, or 0 with --gui",
    )
    add_threads(parser)
    add_recording(parser)
    parser.add_argument("--gui", action="store_true", help="show the dashboard, with live controls")


def execute(args: argparse.Namespace, out: TextIO) -> int:
    options = LinkOptions.from_args(args)
    blocks = natural_option("--blocks", args.blocks or ("0" if args.gui else "5000"))
    specs, threads = options.specs(), threads_from(args)
    network = options.scenario.drop(options.seed)
    blocks = network.whole_frames(blocks)
    link = Link(network, specs, Feed.emulated(network, blocks, options.seed, threads), threads)
    window = Window(link, network, options.title()) if args.gui else None
    recording_notes = record(args, link, network, options.seed)
    for note in options.scenario.notes():
        say(f"note: {note}")

    def closing(report: Report) -> list[str]:
        report |= options.provenance()
        report["notes"] += recording_notes()
        if window and window.changes_made():
            report["notes"].append("the controls were used, so these means mix their settings")
        return ["--seed makes another drop."]

    notes = options.scenario.notes()
    return stream(link, blocks, options.title(), out, args.json, notes, closing, window)
