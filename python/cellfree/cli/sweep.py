# SPDX-License-Identifier: GPL-3.0-or-later
"""Run several receivers over many drops, with any keys varied."""

import argparse
import re
from collections.abc import Iterator
from typing import Any, TextIO

from .. import cellfree_python as native
from ..experiment.sweep import Plan, run_sweep
from ..experiment.sweep.engine import DEFAULT_DROPS
from ..experiment.sweep.plan import DEFAULT_BLOCKS, DOWNLINK_BLOCKS
from ..link.receivers import ALL_KINDS
from ..link.report import COSTS, MEASURED_SLOTS, sends_qam
from ..model.literals import parse_literal, parse_value, split_assignments
from ..model.notes import distinct, printable, sentence
from ..scenario import Scenario
from .options import (
    LinkOptions,
    add_cluster_arguments,
    add_kinds,
    add_link_arguments,
    cluster_from,
    natural_option,
)
from .output import (
    INTERRUPTED,
    ap_power_table,
    carried_tables,
    cost_footnotes,
    describe_adaptation,
    error_table,
    half_width,
    number,
    say,
    table,
    write_json,
)


class _Together(argparse.Action):
    """Notes which --vary it follows."""

    def __call__(self, parser: Any, args: argparse.Namespace, text: Any, *_: Any) -> None:
        if not args.vary:
            parser.error("--with must follow a --vary")
        setattr(args, self.dest, [*(getattr(args, self.dest) or ()), (len(args.vary) - 1, text)])


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_link_arguments(parser)
    add_cluster_arguments(parser)
    parser.add_argument(
        "--drops",
        default=str(DEFAULT_DROPS),
        metavar="N",
        help="random networks per point; default: %(default)s",
    )
    parser.add_argument(
        "--blocks",
        metavar="N",
        help=f"per drop; default: {DEFAULT_BLOCKS}, or {DOWNLINK_BLOCKS} with a downlink, or with "
        f"coding {MEASURED_SLOTS} slots after any warm-up",
    )
    parser.add_argument(
        "--errors",
        metavar="N",
        help="end a drop once every receiver has N bit errors, or with coding N block errors",
    )
    parser.add_argument("--seconds", metavar="T", help="end a drop after this time")
    parser.add_argument(
        "--vary",
        action="append",
        default=[],
        metavar="KEY=A,B,...",
        help="the key of a scenario, receiver or plugin, and its values; several give every "
        "combination",
    )
    parser.add_argument(
        "--with",
        action=_Together,
        metavar="KEY=A,B,...",
        help="another key, which changes together with the --vary before it",
    )
    add_kinds(parser, "a kind of SE for plots and differences; uatf also adds that bound")
    parser.add_argument(
        "--against",
        action="append",
        default=[],
        metavar="SPEC|KEY=VALUE",
        help="the baseline for paired differences: a receiver, or a varied value; default: the "
        "first receiver",
    )
    parser.add_argument(
        "--label",
        action="append",
        default=[],
        nargs=2,
        metavar=("NAME", "TEXT"),
        help="your own words in the plots for a receiver, key or value",
    )
    parser.add_argument(
        "--out", metavar="DIR", help="for tables and plots; the same command again resumes from it"
    )


def execute(args: argparse.Namespace, out: TextIO) -> int:
    options = LinkOptions.from_args(args)
    plan = Plan(
        options.scenario,
        options.receivers,
        natural_option("--drops", args.drops),
        None if args.blocks is None else natural_option("--blocks", args.blocks),
        options.seed,
        _vary(args.vary, getattr(args, "with") or []),
        None if args.errors is None else natural_option("--errors", args.errors),
        None
        if args.seconds is None
        else native.real_number("--seconds", parse_literal(args.seconds)),
        args.kind,
    )
    with cluster_from(args) as cluster:
        result = run_sweep(
            plan, cluster, args.out, "sweep", dict(args.label), _baseline(args.against, plan)
        )

    notes = result.notes()
    for note in notes:
        say(f"note: {note}")
    if result.interrupted:
        say("interrupted" + ("; the same command resumes" if args.out else ""))
    summary = result.summary()
    leading = distinct(["sum_se", *(series.carried or "sum_se" for series in result.series())])
    differences = [row for name in reversed(leading) for row in result.differences(figure=name)]
    if args.json:
        progress = {"interrupted": result.interrupted, "resumed_drops": result.resumed_drops}
        report = {"receivers": summary, "drops": plan.drops, "blocks": plan.blocks, **progress}
        report["differences"] = differences
        report["own_transmissions"] = bool(plan.sharing_notes())
        write_json(
            report | {"notes": notes, "captions": result.captions(), **options.provenance()}, out
        )
    else:
        up_to = "up to " if plan.length.errors or plan.length.seconds else ""
        title = f"{options.title(plan.vary)}; {plan.drops:,} drops of {up_to}{plan.blocks:,} blocks"
        print(title, "", *_table(summary, differences, plan, result.captions()), sep="\n", file=out)
    return INTERRUPTED if result.interrupted else 0


def _vary(alone: list[str], together: list[tuple[int, str]]) -> dict[Any, Any]:
    split_assignments([*alone, *(text for _, text in together)])  # No key may come twice.
    vary: dict[Any, Any] = {}
    for index, first in enumerate(alone):
        texts = split_assignments([first, *(text for after, text in together if after == index)])
        if len(texts) == 1:
            vary |= {key: _values(key, text) for key, text in texts.items()}
            continue
        columns = {key: [*_values(key, text)] for key, text in texts.items()}
        if len({*map(len, columns.values())}) > 1:
            counts = " and ".join(f"{key} has {len(values)}" for key, values in columns.items())
            raise ValueError(f"keys that vary together need as many values each, but {counts}")
        vary[tuple(columns)] = zip(*columns.values(), strict=True)
    return vary


def _baseline(texts: list[str], plan: Plan) -> dict[str, Any]:
    baseline: dict[str, Any] = {}
    for text in texts:
        key, _, value = text.partition("=")
        if key in plan.vary:
            typed = next(_values(key, value))
            baseline[key] = "none" if typed is None and "none" in plan.vary[key] else typed
        else:
            baseline["receiver"] = text
    return baseline


def _values(key: str, text: str) -> Iterator[Any]:
    """One by one, so that too many are refused before all are read."""
    is_scenario_key = key in Scenario.keys()  # noqa: SIM118
    for item in re.findall(r"((?:\[[^][]*\]|[^,])*),", f"{text},"):  # A list keeps its commas.
        value = parse_value(item)
        # For a receiver, words such as `off` stay as typed.
        yield value if is_scenario_key or type(value) in (int, float) else item.strip()


def _difference_table(rows: list[dict[str, Any]], plan: Plan) -> list[str]:
    if not rows:
        return []
    names = [*plan.vary, "receiver", "figure", "kind"]
    lines = [[*names, "difference", "±", "%"]]
    for row in rows:
        sizes = [row["difference"], half_width(row["difference_ci95"])]
        lines.append([*(str(row[name]) for name in names), *(number(size, 2) for size in sizes)])
        lines[-1].append(number(row["percent"]))
    title = f"Paired differences from {printable(rows[0]['against'])}, on the same drops:"
    return ["", title, *table(lines, left=len(names))]


def _table(
    summary: list[dict[str, Any]],
    differences: list[dict[str, Any]],
    plan: Plan,
    captions: list[str],
) -> list[str]:
    se = "Gaussian SE" if any(sends_qam(case.scenario) for case in plan.cases) else "sum SE"
    header = [*plan.vary, "receiver", "kind", se, "±", "5 % user", "median user", "APs"]
    rows = [[*header, "multiplications", "fronthaul", "Mbit/J"]]
    footnotes = ["Rates and SE in bit/s/Hz; ± is the 95 % confidence interval over drops."]
    footnotes += [*map(sentence, captions), *cost_footnotes(summary)]
    for entry in summary:
        labels = [*map(str, entry["vary"].values()), entry["receiver"]]
        for kind in (kind for kind in ALL_KINDS if entry["sum_se"].get(kind) is not None):
            sums = [entry["sum_se"][kind], half_width(entry["sum_se_ci95"][kind])]
            users = [number(entry[name][kind], 2) for name in ("user_se_p5", "user_se_median")]
            rows.append([*labels, kind, *map(number, sums), *users, number(entry["aps_selected"])])
            rows[-1] += [number(entry[key], 0) for key in COSTS]
            energy = entry["energy_efficiency"]
            rows[-1].append(number(energy.get("goodput", energy.get("llr_rate", energy[kind]))))
            labels = [""] * len(labels)
        where = "".join(f", {key} = {value}" for key, value in entry["vary"].items())
        if entry["adaptation"]:
            footnotes.append(f"{entry['receiver']}{where}: on average {describe_adaptation(entry)}")
        if entry["drops"] < plan.drops:
            footnotes.append(f"{entry['receiver']}{where}: only {entry['drops']:,} drops finished.")
    footnotes += map(sentence, plan.sharing_notes())
    labelled = [([*map(str, e["vary"].values()), e["receiver"]], e) for e in summary]
    return [
        *carried_tables(labelled, [*plan.vary, "receiver"]),
        *table(rows, left=len(plan.vary) + 2),
        *ap_power_table(labelled, [*plan.vary, "precoder"]),
        *error_table([(names, e["errors"]) for names, e in labelled], [*plan.vary, "receiver"]),
        *_difference_table(differences, plan),
        "",
        *footnotes,
    ]
