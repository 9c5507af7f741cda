# SPDX-License-Identifier: GPL-3.0-or-later
"""The `cellfree` command."""

import argparse
from collections.abc import Sequence
from typing import NoReturn

from .. import cellfree_python as native
from ..model.progress import reporting_slow_work
from . import ap, bench, book, cpu, doctor, keys, paper, replay, run, sweep
from .options import load_plugins
from .output import INTERRUPTED, say
from .standard_streams import dispensable_messages, results_only

COMMANDS = {
    "run": run,
    "sweep": sweep,
    "replay": replay,
    "cpu": cpu,
    "ap": ap,
    "keys": keys,
    "paper": paper,
    "book": book,
    "bench": bench,
    "doctor": doctor,
}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise ValueError(f"{message} (see '{self.prog} --help')")


@dispensable_messages()
def main(argv: Sequence[str] | None = None) -> int:
    """Returns 0, or 2 for a user's mistake, 1 for a failure and 130 if cut short."""
    try:
        args = _parser().parse_args(argv)
        with results_only() as results, reporting_slow_work(say):
            load_plugins(args)
            return int(COMMANDS[args.command].execute(args, results))
    except ValueError as mistake:
        say(f"error: {mistake}")
        return 2
    except BrokenPipeError:
        return 1
    except (RuntimeError, MemoryError, OSError, ImportError) as failure:
        say(f"failed: {str(failure) or 'out of memory'}")
        return 1
    except KeyboardInterrupt:
        say("interrupted")
        return INTERRUPTED


def _parser() -> argparse.ArgumentParser:
    # No abbreviations: a later option could make one ambiguous and break a script.
    parser = _Parser(
        prog="cellfree",
        description="Cell-free massive MIMO, in both directions.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"gr-cellfree {native.version}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, command in COMMANDS.items():
        command.add_arguments(
            commands.add_parser(
                name, help=command.__doc__, description=command.__doc__, allow_abbrev=False
            )
        )
    return parser
