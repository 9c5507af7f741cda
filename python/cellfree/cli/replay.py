# SPDX-License-Identifier: GPL-3.0-or-later
"""Run any receivers on a recording."""

import argparse
from typing import TextIO

from .. import cellfree_python as native
from ..flowgraph.link import Feed, Link
from ..link.receivers import ReceiverSpec
from ..model.progress import doing
from ..testbed import open_recording, sigmf_source
from .options import add_json, add_receiver_arguments, receivers_from
from .output import say
from .streaming import Report, add_threads, stream, threads_from


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "recording",
        metavar="RECORDING",
        help="as given to --record, or its .sigmf-meta, .sigmf-collection or archive",
    )
    parser.add_argument("--member", metavar="NAME", help="one of several recordings in an archive")
    add_receiver_arguments(parser)
    add_threads(parser)
    add_json(parser)


def execute(args: argparse.Namespace, out: TextIO) -> int:
    with doing("checking the recording"):
        recording = open_recording(args.recording, args.member)
    network = recording.network
    if recording.is_part:
        raise ValueError(f"recording {args.recording!r} is one AP's; give its .sigmf-collection")
    if network is None:
        raise ValueError(
            f"recording {args.recording!r} has {recording.samples:,} samples of "
            f"{recording.antennas} "
            "channels, but no network to say where its pilots are; sigmf_source plays it "
            "in a flowgraph"
        )
    if not recording.blocks:
        raise ValueError(f"recording {args.recording!r} has no whole block")
    blocks = len(recording.slots) * network.blocks_per_slot if network.coding else recording.blocks
    if not blocks:
        raise ValueError(
            f"recording {args.recording!r} is coded, but has no whole slot of "
            f"{network.blocks_per_slot} blocks"
        )
    if network.needs_feedback and not recording.grants.keys() & recording.slots:
        raise ValueError(f"recording {args.recording!r}: {'; '.join(recording.notes)}")
    specs = [ReceiverSpec.parse(text, network) for text in receivers_from(args)]
    source = sigmf_source(recording).source
    feed = Feed(source, [source], (source, 1) if recording.has_data else None)
    link = Link(network, specs, feed, threads_from(args))
    notes = list(recording.notes)
    if not recording.has_data:
        notes.append("it has no sent data, so nothing is measured")
    if network.needs_feedback:
        notes.append("the grants are those of the recorded run, and do not follow these receivers")
    for note in notes:
        say(f"note: {note}")

    def closing(report: Report) -> list[str]:
        report |= {
            "version": native.version,
            "vector_target": native.vector_target(),
            "recording": args.recording,
        }
        if not report["interrupted"] and (rest := recording.blocks - report["blocks"]) > 0:
            report["notes"].append(
                f"{rest:,} recorded blocks are left out, since they fill no slot"
            )
        return []

    title = f"{args.recording}: {network.describe()}"
    return stream(link, blocks, title, out, args.json, notes, closing)
