# SPDX-License-Identifier: GPL-3.0-or-later
"""Redraw the textbook's comparisons of uplink and downlink SE, with a table of their figures."""

import argparse
from typing import TextIO

from .. import cellfree_python as native
from ..experiment.book.study import FIGURES, FULL, QUICK, conduct
from ..experiment.sweep.tables import flat, with_notes, write_csv
from ..model.files import replacing_together
from ..model.notes import sentence
from ..model.progress import doing
from .options import cluster_from
from .output import half_width, number, table, write_json
from .reproduction import Reproduction, markdown

_FILES = ["report.md", "curves.csv", *(f"{name}.*" for name in FIGURES)]
_COMMAND = Reproduction("book", FULL.drops, QUICK.drops, "receivers", _FILES)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    _COMMAND.add_arguments(parser, "few drops of a smaller network with the same density")


def execute(args: argparse.Namespace, out: TextIO) -> int:
    drops, seed, folder = _COMMAND.read(args)
    effort = QUICK if args.quick else FULL
    with cluster_from(args) as cluster:
        study = conduct(effort, drops, seed, cluster, folder)

    from ..experiment.book.figures import draw_all

    method = (
        f"these come from gr-cellfree {native.version}, seed {seed}, {drops:,} drops of "
        f"{effort.blocks} blocks, or {effort.downlink_blocks} on the downlink, "
        f"with {effort.describe()}"
    )
    notes, curves = [method, *study.notes()], study.rows()
    lines = [["figure", "panel", "curve", "kind", "mean SE", "±", "5 % user", "median user"]]
    for row in curves:
        figures = [
            row["user_se"],
            half_width(row["user_se_ci95"]),
            row["user_se_p5"],
            row["user_se_median"],
        ]
        lines.append([*(row[key] for key in lines[0][:4]), *(number(f, 2) for f in figures)])
    footnotes = [*map(sentence, ["the SE is per user, in bit/s/Hz", *notes])]
    pages = [" ".join(footnotes), *(f"![{name}]({name}.png)" for name in FIGURES), markdown(lines)]
    with doing("writing tables and plots"), replacing_together() as write:
        draw_all(study, folder, notes, write)
        write_csv(folder / "curves.csv", with_notes(map(flat, curves), notes), write)
        page = "# The textbook's figures, redrawn\n\n" + "\n\n".join(pages) + "\n"
        write(folder / "report.md", page.encode())

    if args.json:
        run = {"drops": drops, "blocks": effort.blocks, "seed": seed, "version": native.version}
        write_json({"curves": curves} | run | {"out": str(folder), "notes": notes}, out)
    else:
        closing = f"Figures and tables are in {folder}"
        print(*table(lines, left=4), "", *footnotes, closing, sep="\n", file=out)
    return 0
