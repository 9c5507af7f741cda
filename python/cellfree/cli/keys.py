# SPDX-License-Identifier: GPL-3.0-or-later
"""Make the keys with which only your own APs reach a CPU."""

import argparse
from typing import TextIO

from ..testbed import make_keys


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", metavar="DIR", help="for --keys")


def execute(args: argparse.Namespace, out: TextIO) -> int:
    make_keys(args.folder)
    print(
        "The CPU needs cpu.key_secret and ap.key; each AP needs ap.key_secret and cpu.key.",
        file=out,
    )
    return 0
