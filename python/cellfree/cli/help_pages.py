# SPDX-License-Identifier: GPL-3.0-or-later
"""Help that is too long for `--help`, written from the declarations."""

import argparse
import shutil
import textwrap
from collections.abc import Callable, Iterator

from ..link.custom import BUILT_IN, OPTIONS, STAGE_KEYS
from ..scenario import KEYS


def add(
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


def receivers() -> Iterator[str]:
    yield "Receivers. Choose one with --receiver NAME[:key=value,...].\n"
    for receiver in BUILT_IN.values():
        keys = f" It takes {', '.join(receiver.keys)}." * bool(receiver.keys)
        yield _entry(receiver.name, receiver.help + keys)
    yield f"\nTheir keys. Every receiver takes {', '.join(STAGE_KEYS)}.\n"
    for option in OPTIONS.values():
        default = "none" if option.default is None else str(option.default)
        help = option.help + f" Away from its default, it needs {option.needs}." * bool(
            option.needs
        )
        yield _setting(option.name, default, option.unit, help, option.allowed)


def _setting(name: str, default: str, unit: str, help: str, allowed: str) -> str:
    title = f"{name} = {default}" + f"  ({unit})" * bool(unit)
    return _entry(title, f"{help} It must be {allowed}.")


def _entry(title: str, text: str) -> str:
    width = max(min(shutil.get_terminal_size().columns, 100) - 8, 20)
    return f"  {title}\n" + textwrap.indent(textwrap.fill(text, width), " " * 6)
