# SPDX-License-Identifier: GPL-3.0-or-later
"""Time each stage of the link on one thread."""

import argparse
import warnings
from typing import TextIO

from .. import cellfree_python as native
from ..checks import LinkWarning, refusal
from ..experiment.bench import time_stages
from ..literals import parse_literal
from .options import LinkOptions, add_link_arguments
from .output import number, table, write_json


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_link_arguments(parser)
    parser.add_argument(
        "--seconds", default="0.5", metavar="T", help="time spent on each stage; default: 0.5"
    )
    parser.add_argument(
        "--target",
        default=native.vector_target(),
        help=f"instruction set: {', '.join(native.vector_targets())}; default: the first",
    )


def execute(args: argparse.Namespace, out: TextIO) -> int:
    options = LinkOptions.from_args(args)
    seconds = native.real_number("--seconds", parse_literal(args.seconds))
    if seconds <= 0:
        raise refusal("--seconds", seconds, "above 0")
    native.set_vector_target(args.target)

    specs = [spec.text for spec in options.specs()]
    network = options.scenario.drop(options.seed)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", LinkWarning)  # No figure here depends on the symbols.
        stages = time_stages(network, specs, options.seed, seconds)

    if args.json:
        write_json({"stages": stages, **options.provenance()}, out)
        return 0
    rows = [["stage", "best", "median"]]
    rows += [[row["stage"], number(row["best_us"]), number(row["median_us"])] for row in stages]
    footnote = (
        f"Microseconds per coherence block, one thread, {native.vector_target()}. "
        "A receiver includes its estimator."
    )
    print(options.title(), "", *table(rows), "", footnote, sep="\n", file=out)
    return 0
