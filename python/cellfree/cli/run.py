# SPDX-License-Identifier: GPL-3.0-or-later
"""Stream one network through a flowgraph, with live meters and a closing table."""

import argparse
from typing import TextIO

from ..flowgraph.link import Link
from ..gui.window import Window
from ..link.report import MEASURED_SLOTS, coded_blocks, sharing_notes
from ..model.network import Network
from ..model.notes import sentence
from ..model.progress import doing
from .options import LinkOptions, add_link_arguments, natural_option
from .output import say
from .streaming import Report, add_recording, add_threads, record, stream, threads_from

DEFAULT_BLOCKS = 5000


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_link_arguments(parser)
    parser.add_argument(
        "--blocks",
        metavar="N",
        help=f"coherence blocks; 0 runs until stopped; default: {DEFAULT_BLOCKS}, or with coding "
        f"{MEASURED_SLOTS} slots after any warm-up, or 0 with --gui",
    )
    add_threads(parser)
    add_recording(parser)
    parser.add_argument("--gui", action="store_true", help="show the dashboard, with live controls")


def execute(args: argparse.Namespace, out: TextIO) -> int:
    options = LinkOptions.from_args(args)
    asked = natural_option("--blocks", args.blocks) if args.blocks else None
    specs, threads = options.specs(), threads_from(args)
    with doing("making the network"):
        network = options.scenario.drop(options.seed)
    blocks = network.whole_frames(_default_blocks(network, args.gui) if asked is None else asked)
    link = Link.emulated(network, specs, blocks, options.seed, threads)
    window = Window(link, network, options.title()) if args.gui else None
    recording_notes = record(args, link, network, options.seed, blocks)
    sharing = sharing_notes(network.coding, len(specs))
    notes = options.scenario.notes() + sharing
    for note in notes:
        say(f"note: {note}")

    def closing(report: Report) -> list[str]:
        report |= options.provenance()
        report["notes"] += recording_notes()
        if window and window.changes_made():
            report["notes"].append("the controls were used, so these means mix their settings")
        return [*map(sentence, sharing), "--seed makes another drop."]

    return stream(link, blocks, options.title(), out, args.json, notes, closing, window)


def _default_blocks(network: Network, has_window: bool) -> int:
    if has_window:
        return 0
    if network.coding:
        return coded_blocks(network.coding, network.blocks_per_slot)
    return DEFAULT_BLOCKS
