# SPDX-License-Identifier: GPL-3.0-or-later
"""Reproduce the JAPSIC paper: its figures, Table III, and a verdict on each claim."""

import argparse
from typing import Any, TextIO

from .. import cellfree_python as native
from ..experiment.paper.claims import claims, table_3
from ..experiment.paper.study import FULL, QUICK, conduct
from ..experiment.sweep.tables import with_notes, write_csv
from ..model.files import replacing_together
from ..model.notes import sentence
from ..model.progress import doing
from .options import cluster_from
from .output import number, table, write_json
from .reproduction import Reproduction, markdown

OUR_FILES = ["report.md", "claims.csv", "table_3.csv", "figure_1.*", "figure_2.*", "stages.*"]
_COMMAND = Reproduction("paper", FULL.drops, QUICK.drops, "figure_1", OUR_FILES)
COSTS_NOTE = (
    "the counts are complex multiplications per symbol; the times are those of this software on "
    "this machine"
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    _COMMAND.add_arguments(parser, "few drops and points, in seconds")


def execute(args: argparse.Namespace, out: TextIO) -> int:
    effort = QUICK if args.quick else FULL
    drops, seed, folder = _COMMAND.read(args)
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
    pages = [" ".join(footnotes), *map(markdown, tables), *(f"![{n}]({n}.png)" for n in FILES)]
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


def _cost_rows(costs: list[dict[str, Any]]) -> list[list[str]]:
    return [["Table III", "paper's count", "its formula", "our µs per block"]] + [
        [row["scheme"], *(number(row[key], 0) for key in ("paper", "formula", "us_per_block"))]
        for row in costs
    ]
