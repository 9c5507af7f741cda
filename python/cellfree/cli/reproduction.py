# SPDX-License-Identifier: GPL-3.0-or-later
"""What the commands that reproduce a publication share."""

import argparse
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from .options import add_cluster_arguments, add_seed_and_json, natural_option


@dataclass(frozen=True)
class Reproduction:
    name: str
    drops: int
    quick_drops: int
    first_sweep: str
    files: Iterable[str]
    """Patterns of those that it writes."""

    def add_arguments(self, parser: argparse.ArgumentParser, quick: str) -> None:
        parser.add_argument("--quick", action="store_true", help=quick)
        parser.add_argument(
            "--drops",
            metavar="N",
            help=f"random networks per point; default: {self.drops}; quick: {self.quick_drops}",
        )
        parser.add_argument(
            "--out",
            metavar="DIR",
            help=f"for the report; default: cellfree-{self.name}, or cellfree-{self.name}-quick",
        )
        add_cluster_arguments(parser)
        add_seed_and_json(parser)

    def read(self, args: argparse.Namespace) -> tuple[int, int, Path]:
        """The drops, the seed, and a folder that holds nothing of anyone else's."""
        drops = self.quick_drops if args.quick else self.drops
        if args.drops is not None:
            drops = natural_option("--drops", args.drops)
        seed = natural_option("--seed", args.seed)
        folder = Path(args.out or f"cellfree-{self.name}" + "-quick" * args.quick).expanduser()
        if (folder / "settings.json").exists():
            raise ValueError(f"--out = {str(folder)!r} holds another sweep; choose another folder")
        if not (folder / "sweeps" / self.first_sweep).is_dir():
            for path in (path for pattern in self.files for path in folder.glob(pattern)):
                raise ValueError(
                    f"--out = {str(folder)!r} already holds {path.name}; choose another folder"
                )
        return drops, seed, folder


def markdown(rows: list[list[str]]) -> str:
    return "\n".join(
        f"| {' | '.join(row)} |" for row in [rows[0], ["---"] * len(rows[0]), *rows[1:]]
    )
