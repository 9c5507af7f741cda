# SPDX-License-Identifier: GPL-3.0-or-later
"""Time each stage of the link, the flowgraph and its threads, beside NumPy."""

import argparse
import dataclasses
import shutil
import sys
import warnings
from collections.abc import Sequence
from typing import Any, TextIO

from .. import cellfree_python as native
from ..experiment.bench import (
    CODED_RECEIVERS,
    coded_jobs,
    deciding_jobs,
    on_symbols,
    peak_memory_mb,
    precoding_jobs,
    time_air,
    time_flowgraph,
    time_stages,
    time_threads,
    time_transport,
    time_waveform,
    with_precoders_apart,
    without_coding,
)
from ..experiment.cores import usable_cores
from ..model.checks import LinkWarning, positive, refusal
from ..model.literals import parse_literal
from ..model.progress import doing
from .options import LinkOptions, add_link_arguments
from .output import number, say, table, write_json

SUITE = ("sdr", "testbed", "paper", "large", "huge")
LARGE_RECEIVERS = ["mmse", "japsic:mu=20"]
FOOTNOTE = """\
Times are microseconds per coherence block on one thread; a receiver includes its estimator.
A floor is one users x antennas product per block at the speed of NumPy's sgemm.
AVX2 is its speed over that of AVX-512. Samples and cores follow from the median.
All but the time-domain link are on symbols, without OFDM."""
CODED_FOOTNOTE = """\
nr.decode is per codeword: 8,424 payload bits in 16,896, at six iterations.
A coded receiver is timed on slots after adaptation's warm-up. All other figures are uncoded."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_link_arguments(parser, None, f"{', '.join(SUITE)} in turn; paper with --set")
    parser.add_argument(
        "--seconds", default="0.5", metavar="T", help="time spent on each figure; default: 0.5"
    )
    parser.add_argument(
        "--target",
        default=native.vector_target(),
        help=f"instruction set: {', '.join(native.vector_targets())}; default: the first",
    )
    parser.add_argument(
        "--numpy",
        default=sys.executable,
        metavar="PYTHON",
        help="the Python whose NumPy to compare with; default: this one",
    )


def execute(args: argparse.Namespace, out: TextIO) -> int:
    names = [args.scenario or "paper"] if args.scenario or args.set else SUITE
    asked = [_link_options(args, name) for name in names]
    links = [_uncoded(options) for options in asked]
    seconds = positive("--seconds", parse_literal(args.seconds))
    native.set_vector_target(args.target)
    if not shutil.which(args.numpy):
        raise refusal("--numpy", args.numpy, "a Python interpreter that has NumPy")

    # A peak never falls, so these come first, in rising order of size.
    peaks_mb = [peak_memory_mb(o.scenario.drop(o.seed), o.specs()[-1], o.seed) for o in links]
    reports = []
    for options, peak_mb in zip(asked, peaks_mb, strict=True):
        say(f"timing {options.name}")
        with warnings.catch_warnings(), doing(f"timing {options.name}"):
            warnings.simplefilter("ignore", LinkWarning)  # No figure here depends on the symbols.
            reports.append(_measure(args, options, seconds))
        reports[-1]["flowgraph"]["peak_memory_mb"] = peak_mb
        if not args.json:
            print(options.title(), "", *_describe(reports[-1]), "", sep="\n", file=out, flush=True)
    if args.json:
        # The top level is the network asked for, or else the paper's.
        first = reports[names.index("paper") if len(names) > 1 else 0]
        write_json(first | {"networks": reports}, out)
    else:
        numpy = reports[0]["numpy_version"]
        print(FOOTNOTE, native.vector_target() + f", NumPy {numpy}" * bool(numpy) + ".", file=out)
        if any(_coded_receivers(args, options) for options in asked):
            print(CODED_FOOTNOTE, file=out)
    return 0


def _link_options(args: argparse.Namespace, name: str) -> LinkOptions:
    options = LinkOptions.from_args(argparse.Namespace(**vars(args) | {"scenario": name}))
    is_large = name in ("large", "huge") and not options.scenario.links_per_user
    if not args.receiver and is_large and options.scenario.aps >= 20:
        options = dataclasses.replace(options, receivers=LARGE_RECEIVERS)
    options.specs()
    # Both directions are timed anyway, each on all the data symbols.
    return dataclasses.replace(options, scenario=options.scenario.replace(direction="uplink"))


def _uncoded(options: LinkOptions) -> LinkOptions:
    scenario, receivers = without_coding(options.scenario, options.receivers)
    return dataclasses.replace(options, scenario=scenario, receivers=receivers)


def _coded_receivers(args: argparse.Namespace, options: LinkOptions) -> Sequence[str]:
    """Those of a coded scenario. The paper's network as it stands is timed with coding too."""
    if options.scenario.is_coded:
        return args.receiver or CODED_RECEIVERS
    return CODED_RECEIVERS if _is_whole_paper(args, options) else ()


def _is_whole_paper(args: argparse.Namespace, options: LinkOptions) -> bool:
    return options.name == "paper" and not (args.set or args.receiver)


def _measure(args: argparse.Namespace, asked: LinkOptions, seconds: float) -> dict[str, Any]:
    options = _uncoded(asked)
    scenario, last = options.scenario, options.specs()[-1]
    network = on_symbols(scenario).drop(options.seed)
    allows_ofdm = scenario.estimate_error_db is None and not scenario.links_per_user
    with_ofdm = scenario.ofdm or (options.name == "testbed" and allows_ofdm)
    further = precoding_jobs(network, options.receivers, options.seed)
    further |= deciding_jobs(network, options.seed) if _is_whole_paper(args, asked) else {}
    if coded_receivers := _coded_receivers(args, asked):
        further |= coded_jobs(asked.scenario, coded_receivers, asked.seed)
    cores = usable_cores()
    flowgraph = time_flowgraph(network, last, options.seed, seconds)
    stages = time_stages(network, options.receivers, options.seed, seconds, args.numpy, further)
    return {
        "name": options.name,
        "cores": cores,
        "flowgraph": flowgraph,
        **with_precoders_apart(stages),
        "two_threads": time_threads(network, last, options.seed, seconds) if cores > 1 else None,
        "transport": time_transport(network, seconds),
        "ofdm": time_waveform(scenario, last, options.seed, seconds) if with_ofdm else None,
        "air": _time_air(asked, seconds),
        **asked.provenance(),
    }


def _time_air(asked: LinkOptions, seconds: float) -> dict[str, Any] | None:
    network = asked.scenario.drop(asked.seed) if asked.scenario.beacon else None
    if not (network and network.coding) or network.needs_feedback:
        return None
    return time_air(network, asked.specs()[-1], asked.seed, seconds)


def _describe(report: dict[str, Any]) -> list[str]:
    rows = [
        ["", "", "", "", "", "", "", "samples/s", "cores for"],
        ["stage", "best", "median", "99 %", "floors", "NumPy", "AVX2", "per AP", "20 MHz"],
    ]
    for row in report["stages"] + report["precoders"]:
        times = [number(row[key]) for key in ("best_us", "median_us", "p99_us")]
        against = [number(row["floors"], 2), number(row["numpy_us"]), number(row["avx2_share"], 2)]
        rates = [number(row["samples_per_second_per_ap"], 0), number(row["cores_for_20_mhz"], 2)]
        rows.append([row["stage"], *times, *against, *rates])
    lines = [*table(rows), ""]
    if report["floor_us"] is not None:
        lines.append(f"One floor: {number(report['floor_us'], 2)}")
    if any(row["stage"] in ("mf", "mmse") and (row["floors"] or 1) < 1 for row in report["stages"]):
        lines[-1] += ". This NumPy's BLAS is slow here, so the floors flatter; see --numpy"
    if report["refine_round_us"] is not None:
        lines.append(f"One round of refinement: {number(report['refine_round_us'])}")
    if ratios := [f"{row['stage']} {row['times_receiver']:.2f}" for row in report["precoders"]]:
        lines.append(f"Time over that of the same receiver: {', '.join(ratios)}")
    graph = report["flowgraph"]
    lines.append(
        f"Flowgraph with {graph['receiver']}: {graph['added_cpu_share']:+.0%} CPU time and "
        f"{graph['speed_up']:.2f} times the speed of its kernels, on {report['cores']} cores; "
        f"peak memory {number(graph['peak_memory_mb'], 0)} MB"
    )
    for way, stages in (report["two_threads"] or {}).items():
        gains = ", ".join(f"{stage} {gain:.2f}" for stage, gain in stages.items())
        lines.append(f"Speed-up with threads=2, {way}: {gains}")
    if rates := report["transport"]:
        lines.append(
            f"Lossless fronthaul over loopback: {rates['ours_mb_s']:,.0f} MB/s, "
            f"{rates['share']:.2f} of gr-zeromq's PUSH and PULL"
        )
    if link := report["ofdm"]:
        lines.append(
            f"Time-domain link with {link['receiver']} ({link['format']}): "
            f"{link['samples_per_second']:,.0f} samples/s per antenna, "
            f"{link['share_of_real_time']:.2f} of real time, and "
            f"{link['share_of_symbol_link']:.2f} of the blocks/s on symbols"
        )
    if air := report["air"]:
        lines.append(
            f"cpu_receiver with {air['receiver']}: {air['real_time_ratio']:.2f} times real time at "
            f"{air['sample_rate_hz'] / 1e6:g} MS/s, on one core"
        )
    return lines
