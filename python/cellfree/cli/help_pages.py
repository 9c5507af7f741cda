# SPDX-License-Identifier: GPL-3.0-or-later
"""Help that is too long for `--help`, written from the declarations."""

import argparse
import shutil
import textwrap
from collections.abc import Callable, Iterator

from ..scenario import KEYS


def add_help_page(
    parser: argparse.ArgumentParser, flag: str, what: str, lines: Callable[[], Iterator[str]]
) -> None:
    class Show(argparse.Action):
        def __call__(self, *_: object, **__: object) -> None:
            print(*lines(), sep="\n")
            parser.exit()

    parser.add_argument(flag, action=Show, nargs=0, help=f"{what} and exit")


def scenario_keys() -> Iterator[str]:
    yield "Scenario keys, with their values in the preset paper. Change one with --set KEY=VALUE."
    for group in dict.fromkeys(key.group for key in KEYS.values()):
        yield f"\n{group}:"
        for key in KEYS.values():
            if key.group == group:
                yield _setting(key.name, key.default_text, key.unit, key.help, key.allowed)


def _setting(name: str, default: str, unit: str, help: str, allowed: str) -> str:
    title = f"{name} = {default}" + f"  ({unit})" * bool(unit)
    return _entry(title, f"{help} It must be {allowed}.")


def _entry(title: str, text: str) -> str:
    width = max(min(shutil.get_terminal_size().columns, 100) - 8, 20)
    return f"  {title}\n" + textwrap.indent(textwrap.fill(text, width), " " * 6)
