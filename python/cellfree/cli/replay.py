# SPDX-License-Identifier: GPL-3.0-or-later
"""Run any receivers on a recording."""

import argparse
import math
from typing import TextIO

from .. import cellfree_python as native
from ..flowgraph.captures import capture_blocks
from ..flowgraph.link import Feed, Link
from ..gui.window import SignalWindow
from ..link import status
from ..link.receivers import ReceiverSpec
from ..model.network import Network
from ..model.progress import doing
from ..scenario import load_scenario
from ..testbed import Recording, open_recording, sigmf_source
from .options import (
    add_changes,
    add_json,
    add_receiver_arguments,
    changes_from,
    natural_option,
    receivers_from,
)
from .output import ap_table, say
from .streaming import Report, add_signal_window, add_threads, stream, threads_from

# A capture's rate may be this far from the scenario's, as a radio's coerced one can be.
RATE_TOLERANCE = 1e-4


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "recording",
        metavar="RECORDING",
        help="as given to --record, or its .sigmf-meta, .sigmf-collection or archive",
    )
    parser.add_argument("--member", metavar="NAME", help="one of several recordings in an archive")
    parser.add_argument(
        "--scenario",
        metavar="SCENARIO",
        help="for a capture of time samples: the preset or YAML file of its users",
    )
    add_changes(parser)
    parser.add_argument("--seed", metavar="S", help="the drop of --scenario; default: 0")
    add_receiver_arguments(parser)
    add_threads(parser)
    add_signal_window(parser)
    add_json(parser)


def execute(args: argparse.Namespace, out: TextIO) -> int:
    with doing("checking the recording"):
        recording = open_recording(args.recording, args.member)
    if args.scenario is None and (args.set or args.seed):
        raise ValueError("--set and --seed need --scenario")
    given = _scenario_network(args) if args.scenario else None
    try:
        network, blocks = _checked_network(recording, given)
    except ValueError as error:
        raise ValueError(f"recording {args.recording!r} {error}") from None
    specs = [
        ReceiverSpec.parse(text, network) for text in receivers_from(args, network.links_per_user)
    ]
    source, threads = sigmf_source(recording).source, threads_from(args)
    feed = Feed(source, [source], (source, 1) if recording.has_data else None)
    if blocks is None:
        feed.chain += capture_blocks(network, threads)
        feed.front_end = getattr(feed.chain[-1], "inner", None)
    link = Link(network, specs, feed, threads)
    title = f"{args.recording}: {network.describe()}"
    window = SignalWindow(link, network, title) if args.gui else None
    if window:
        items = network.frame_samples if blocks is None else network.frame_blocks * network.tau_c
        link.pace(items / network.frame_s)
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
        if feed.front_end:
            report["aps"] = aps = feed.front_end.status()
            report["notes"] += _problems(link, aps)
            return ["", *ap_table(aps)]
        if blocks is None and not report["blocks"]:
            report["notes"].append("no burst was found; check the scenario")
        if not report["interrupted"] and (rest := recording.blocks - report["blocks"]) > 0:
            report["notes"].append(
                f"{rest:,} recorded blocks are left out, since they fill no slot"
            )
        return []

    kinds = None if recording.network_changes else ()
    return stream(link, blocks, title, out, args.json, notes, closing, window, kinds)


def _scenario_network(args: argparse.Namespace) -> Network:
    """A drop's gains are not those of someone's radios, unless the user says so."""
    scenario = load_scenario(args.scenario, **{"known_gains": False} | changes_from(args))
    return scenario.drop(natural_option("--seed", args.seed or "0"))


def _checked_network(recording: Recording, given: Network | None) -> tuple[Network, int | None]:
    """With how many blocks are to come, which for time samples is not known."""
    if recording.is_part:
        raise ValueError("is one AP's; give its .sigmf-collection")
    if recording.network and given:
        raise ValueError("holds coherence blocks and their network, and so takes no --scenario")
    if recording.network:
        return recording.network, _whole_blocks(recording, recording.network)
    network = given or recording.raw_network
    if network is None:
        raise ValueError(
            f"has {recording.samples:,} samples of {recording.antennas} channels, but no network "
            "to say where its pilots are; give --scenario, such as sdr, or play it in a flowgraph "
            "with sigmf_source"
        )
    if network.ofdm is None:
        raise ValueError("holds time samples, so its scenario needs waveform = ofdm")
    if network.needs_feedback:
        raise ValueError(
            "holds no grants, so its scenario needs a fixed mcs and no retransmissions"
        )
    if recording.antennas != network.antennas:
        raise ValueError(
            f"has {recording.antennas} channels, and the scenario {network.antennas} antennas; "
            "set aps and antennas_per_ap with --set"
        )
    rate_hz, needed_hz = recording.sample_rate_hz, network.ofdm.sample_rate_hz
    if rate_hz and not math.isclose(rate_hz, needed_hz, rel_tol=RATE_TOLERANCE):
        raise ValueError(
            f"has {rate_hz:.12g} samples per second, and the scenario {needed_hz:.12g}; resample "
            f"it, or if the users sent at that rate, --set "
            f"subcarrier_spacing_hz={rate_hz / network.ofdm.fft_size:.12g}"
        )
    return network, None


def _whole_blocks(recording: Recording, network: Network) -> int:
    if not recording.blocks:
        raise ValueError("has no whole block")
    blocks = len(recording.slots) * network.blocks_per_slot if network.coding else recording.blocks
    if not blocks:
        raise ValueError(f"is coded, but has no whole slot of {network.blocks_per_slot} blocks")
    if network.needs_feedback and not recording.grants.keys() & recording.slots:
        raise ValueError(f"cannot be decoded: {'; '.join(recording.notes)}")
    return blocks


def _problems(link: Link, aps: list[status.Entry]) -> list[str]:
    """Those of the whole capture, and of its first receiver."""
    ever = [ap | {"is_locked": ap["slots"] > 0} for ap in aps]
    users = status.user_entries(link.network, link.branches[0].delivery())
    return status.problems(link.network, ever, users)
