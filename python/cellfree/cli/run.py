# SPDX-License-Identifier: GPL-3.0-or-later
"""Stream one network through a flowgraph, with live meters and a closing table."""

import argparse
from typing import Any, TextIO

from .. import cellfree_python as native
from ..flowgraph.link import Link
from ..gui.window import Window
from ..link.bound_figures import bound_notes, networks_during, require_direction
from ..link.receivers import ReceiverSpec
from ..link.report import MEASURED_SLOTS, coded_blocks, sharing_notes
from ..link.uatf import bound_obstacle
from ..model.network import Network
from ..model.notes import distinct, sentence
from ..model.progress import doing
from ..scenario.energy import efficiency
from .options import LinkOptions, add_kinds, add_link_arguments, natural_option
from .output import say
from .streaming import Report, add_recording, add_threads, record, stream, threads_from

DEFAULT_BLOCKS = 5000
# So many users' blocks take about a minute. Only links_per_user allows more users than these.
USER_BLOCKS, MANY_USERS = 1_000_000, native.max_users


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_link_arguments(parser)
    parser.add_argument(
        "--blocks",
        metavar="N",
        help=f"coherence blocks; 0 runs until stopped; default: {DEFAULT_BLOCKS}, or with coding "
        f"{MEASURED_SLOTS} slots after any warm-up, fewer beyond {MANY_USERS} users, "
        "or 0 with --gui",
    )
    add_kinds(parser, "uatf adds the use-and-then-forget bound; the others are always shown")
    add_threads(parser)
    add_recording(parser)
    parser.add_argument("--gui", action="store_true", help="show the dashboard, with live controls")


def execute(args: argparse.Namespace, out: TextIO) -> int:
    options = LinkOptions.from_args(args)
    asked = natural_option("--blocks", args.blocks) if args.blocks else None
    specs, threads = options.specs(), threads_from(args)
    require_direction(args.kind, specs)
    with doing("making the network"):
        network = options.scenario.drop(options.seed)
    unbounded = bound_notes(
        specs, args.kind, bound_obstacle(network.plays_paths, network.links_per_user)
    )
    if len(unbounded) == len(specs):
        raise ValueError(unbounded[0])
    blocks = network.whole_frames(_default_blocks(network, args.gui) if asked is None else asked)
    link = Link.emulated(network, specs, blocks, options.seed, threads)
    window = Window(link, network, options.title()) if args.gui else None
    recording_notes = record(args, link, network, options.seed, blocks)
    sharing = sharing_notes(network.coding, len(options.receivers))
    notes = options.scenario.notes() + sharing + unbounded
    for note in notes:
        say(f"note: {note}")

    def closing(report: Report) -> list[str]:
        report |= options.provenance()
        networks = networks_during(network, report["blocks"])
        energy = [efficiency(options.scenario, networks, one) for one in report["receivers"]]
        report["energy_efficiency"] = energy
        report["notes"] += recording_notes()
        if window and window.changes_made():
            report["notes"].append("the controls were used, so these means mix their settings")
        return [
            *_energy_lines(specs, energy),
            *map(sentence, sharing),
            "--seed makes another drop.",
        ]

    return stream(link, blocks, options.title(), out, args.json, notes, closing, window, args.kind)


def _default_blocks(network: Network, has_window: bool) -> int:
    if has_window:
        return 0
    if network.coding:
        return coded_blocks(network.coding, network.blocks_per_slot)
    return USER_BLOCKS // network.users if network.users > MANY_USERS else DEFAULT_BLOCKS


def _energy_lines(specs: list[ReceiverSpec], energy: list[dict[str, Any]]) -> list[str]:
    """Of the payload, or else of the SE that the receivers and the users get."""
    for kinds in (["goodput"], ["llr_rate"], ["achieved", "measured"]):
        own = [next((kind for kind in kinds if one.get(kind) is not None), None) for one in energy]
        values = zip(specs, energy, own, strict=True)
        if shown := [f"{spec.text} {one[kind]:,.1f}" for spec, one, kind in values if kind]:
            named = ", and on the downlink ".join(distinct(filter(None, own)))
            return [f"Energy efficiency in Mbit/J ({named}): {'; '.join(shown)}."]
    return []
