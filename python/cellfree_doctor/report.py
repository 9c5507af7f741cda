# SPDX-License-Identifier: GPL-3.0-or-later
"""The doctor's options and output."""

import argparse
import dataclasses
import json
import sys
from typing import TextIO

from . import companion
from .checks import findings


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--register-grc",
        action="store_true",
        help="first copy the block definitions to where GRC finds them",
    )
    parser.add_argument("--json", action="store_true", help="print the findings as one JSON object")


def execute(args: argparse.Namespace, out: TextIO) -> int:
    """Returns 1 if the link cannot run, or the blocks could not be registered."""
    failed = False
    if args.register_grc:
        try:
            print(f"cellfree: registered the blocks in {companion.register()}", file=sys.stderr)
        except OSError as error:
            print(f"cellfree: cannot register the blocks: {error}", file=sys.stderr)
            failed = True
    found = list(findings())
    if args.json:
        print(json.dumps({"findings": list(map(dataclasses.asdict, found))}), file=out)
    else:
        for finding in found:
            print(f"{finding.status:8}{finding.subject}: {finding.cause}", file=out)
            if finding.cure:
                print(f"{'':8}Cure: {finding.cure}", file=out)
    return int(failed or any(finding.status == "problem" for finding in found))
