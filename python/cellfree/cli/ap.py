# SPDX-License-Identifier: GPL-3.0-or-later
"""Emulate some of a network's APs, and send their samples to a CPU."""

import argparse
import contextlib
import re
from typing import TextIO

from ..model.checks import positive, refusal
from ..model.literals import parse_literal
from ..model.progress import doing
from ..testbed.blocks import DEFAULT_ADDRESS
from .options import LinkOptions, add_scenario_arguments, add_seed_and_json, natural_option
from .output import INTERRUPTED, describe_rate, say, write_json
from .streaming import require_no_feedback, stop_requests


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_scenario_arguments(parser)
    parser.add_argument("--aps", metavar="FIRST[-LAST]", help="counted from 0; default: all")
    parser.add_argument(
        "--connect",
        default=DEFAULT_ADDRESS,
        metavar="ADDRESS",
        help="where the CPU listens; default: %(default)s",
    )
    parser.add_argument(
        "--blocks",
        default="5000",
        metavar="N",
        help="end before block N; 0 runs until stopped; default: 5000",
    )
    parser.add_argument(
        "--rate",
        metavar="R",
        help="blocks per second; default: 200 in real time, otherwise no limit",
    )
    parser.add_argument("--bits", metavar="B", help="quantise each of I and Q to 1 to 16 bits")
    parser.add_argument("--keys", metavar="DIR", help="from `cellfree keys`")
    add_seed_and_json(parser)
    parser.set_defaults(receiver=None, plugin=[])


def execute(args: argparse.Namespace, out: TextIO) -> int:
    from ..testbed.emulated_ap import serve
    from ..testbed.sender import Sender

    options = LinkOptions.from_args(args)
    aps = _range(args.aps, options.scenario.aps)
    blocks = natural_option("--blocks", args.blocks)
    rate = None if args.rate is None else positive("--rate", parse_literal(args.rate))
    bits = None if args.bits is None else natural_option("--bits", args.bits)
    network = options.scenario.drop(options.seed)
    require_no_feedback(network)
    blocks = network.whole_frames(blocks) if network.coding or network.has_beacon else blocks
    sender = Sender(network, args.connect, aps.start, len(aps), bits, args.keys, options.seed)

    losses_said = 0

    def stopped() -> bool:
        nonlocal losses_said
        if sender.real_time and losses_said < (losses_said := sender.counts["disconnects"]):
            say("the CPU has gone, or the link to it; blocks are dropped until it is back")
        return bool(requests)

    with stop_requests() as requests, contextlib.closing(sender), doing(None):
        say(f"APs {aps[0]} to {aps[-1]} are looking for the CPU at {args.connect}")
        seconds = serve(network, options.seed, sender, blocks, rate, stopped)
    report = sender.report()
    if blocks and sender.clock and sender.clock[0] >= blocks and not report["sent_blocks"]:
        say(f"note: the CPU is past block {blocks:,} already; --blocks 0 joins it where it is")
    report["bits_per_second"] = 8 * report["bytes"] / seconds if seconds else None
    if args.json:
        write_json(report | options.provenance(), out)
    else:
        end = "the CPU confirmed the end" if report["confirmed"] else "the end is not confirmed"
        print(
            f"{report['sent_blocks']:,} blocks sent and {report['dropped_blocks']:,} "
            f"dropped, {describe_rate(report)}; {end}",
            file=out,
        )
    return INTERRUPTED if requests and (blocks or not report["confirmed"]) else 0


def _range(text: str | None, aps: int) -> range:
    if text is None:
        return range(aps)
    found = re.fullmatch(r"(\d{1,9})(?:-(\d{1,9}))?", text.strip())
    chosen = range(int(found[1]), int(found[2] or found[1]) + 1) if found else range(0)
    if not chosen or chosen[-1] >= aps:
        raise refusal(
            "--aps", text, f"one AP or a range, from 0 to {aps - 1}, such as 0-{(aps - 1) // 2}"
        )
    return chosen
