# SPDX-License-Identifier: GPL-3.0-or-later
"""Reproduce the JAPSIC paper: its figures, Table III, and a verdict on each claim."""

import argparse
from pathlib import Path
from typing import Any, TextIO

from .. import cellfree_python as native
from ..experiment.paper.claims import claims, table_3
from ..experiment.paper.study import FULL, QUICK, conduct
from ..experiment.sweep.result import with_notes, write_csv
from ..model.files import replacing_together
from ..model.notes import sentence
from ..model.progress import doing
from .options import add_cluster_arguments, add_seed_and_json, cluster_from, natural_option
from .output import number, table, write_json

OUR_FILES = ["report.md", "claims.csv", "table_3.csv", "figure_1.*", "figure_2.*", "stages.*"]
COSTS_NOTE = (
    "the counts are complex multiplications per symbol; the times are those of this software on "
    "this machine"
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--quick", action="store_true", help="few drops and points, in seconds")
    parser.add_argument(
        "--drops",
        metavar="N",
        help=f"random networks per point; default: {FULL.drops}; quick: {QUICK.drops}",
    )
    parser.add_argument(
        "--out",
        metavar="DIR",
        help="for the report; default: cellfree-paper, or cellfree-paper-quick",
    )
    add_cluster_arguments(parser)
    add_seed_and_json(parser)


def execute(args: argparse.Namespace, out: TextIO) -> int:
    effort = QUICK if args.quick else FULL
    drops = effort.drops if args.drops is None else natural_option("--drops", args.drops)
    seed = natural_option("--seed", args.seed)
    folder = Path(args.out or "cellfree-paper" + "-quick" * args.quick).expanduser()
    _require_ours(folder)
    with cluster_from(args) as cluster:
        study = conduct(effort, drops, seed, cluster, folder)

    from ..experiment.paper.figures import FILES, draw_all

    verdicts, costs = claims(study), table_3(study)
    method = (
        f"these come from gr-cellfree {native.version}, seed {seed}, {drops:,} drops of "
        f"{effort.blocks} blocks. SE is in bit/s/Hz; a number is reproduced if within 2.5 %"
    )
    notes = [method, *study.notes(*FILES)]
    footnotes = [*map(sentence, [*notes, COSTS_NOTE])]
    tables = [[list(verdicts[0]), *(list(row.values()) for row in verdicts)], _cost_rows(costs)]
    pages = [" ".join(footnotes), *map(_markdown, tables), *(f"![{n}]({n}.png)" for n in FILES)]
    with doing("writing tables and plots"), replacing_together() as write:
        draw_all(study, folder, write)
        write_csv(folder / "claims.csv", with_notes(verdicts, notes), write)
        write_csv(folder / "table_3.csv", with_notes(costs, [COSTS_NOTE]), write)
        page = "# The JAPSIC paper, reproduced\n\n" + "\n\n".join(pages) + "\n"
        write(folder / "report.md", page.encode())

    if args.json:
        report = {"receivers": study.figure_1.summary(), "claims": verdicts, "table_3": costs}
        run = {"drops": drops, "blocks": effort.blocks, "seed": seed, "version": native.version}
        write_json(report | run | {"out": str(folder), "notes": notes}, out)
    else:
        lines = [*table(tables[0], left=4), "", *table(tables[1]), "", *footnotes]
        print(*lines, f"Figures and tables are in {folder}", sep="\n", file=out)
    return 0


def _require_ours(folder: Path) -> None:
    if (folder / "settings.json").exists():
        raise ValueError(f"--out = {str(folder)!r} holds another sweep; choose another folder")
    if not (folder / "sweeps" / "figure_1").is_dir():
        for path in (path for pattern in OUR_FILES for path in folder.glob(pattern)):
            raise ValueError(
                f"--out = {str(folder)!r} already holds {path.name}; choose another folder"
            )


def _cost_rows(costs: list[dict[str, Any]]) -> list[list[str]]:
    return [["Table III", "paper's count", "its formula", "our µs per block"]] + [
        [row["scheme"], *(number(row[key], 0) for key in ("paper", "formula", "us_per_block"))]
        for row in costs
    ]


def _markdown(rows: list[list[str]]) -> str:
    return "\n".join(
        f"| {' | '.join(row)} |" for row in [rows[0], ["---"] * len(rows[0]), *rows[1:]]
    )
