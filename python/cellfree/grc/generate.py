# SPDX-License-Identifier: GPL-3.0-or-later
"""Rewrites the lines of GRC's block files that repeat a declaration.

Such a line ends with a comment that names the declaration, as in `# from key waveform`. It is
a parameter's `default`, or its `options` with `option_labels` on the next line.
"""

import argparse
import re
import sys
from collections.abc import Mapping
from pathlib import Path

import yaml

from ..link.custom import BUILT_IN, OPTIONS
from ..model.checks import unknown
from ..scenario import KEYS

_MARK = r"(?P<mark>  # from (?P<table>\w+) ?(?P<name>\w*))"
_OPTIONS = re.compile(
    rf"(?m)^    options: (?P<values>.*){_MARK}\n    option_labels: (?P<labels>.*)$"
)
_DEFAULT = re.compile(rf"(?m)^    default: (?P<value>.*){_MARK}$")


def choices(table: str, name: str) -> Mapping[str, str | None]:
    """Each choice, with its label if the declaration has one."""
    if table == "key":
        return dict.fromkeys(KEYS[name].values.choices)
    if table == "option":
        # In a flowgraph, the true channel is a wire from the emulator.
        return dict.fromkeys(word for word in OPTIONS[name].choices if word != "perfect")
    if table == "receivers":
        return {receiver.name: receiver.label for receiver in BUILT_IN.values()}
    raise unknown("table of choices", table, ["key", "option", "receivers"])


def regenerated(text: str) -> str:
    return _OPTIONS.sub(_options, _DEFAULT.sub(_default, text))


def _default(line: re.Match[str]) -> str:
    if line["table"] != "option":
        raise unknown("table of defaults", line["table"], ["option"])
    quote = '"' * ('"' in line["value"])
    return f"    default: '{quote}{OPTIONS[line['name']].default}{quote}'{line['mark']}"


def _options(lines: re.Match[str]) -> str:
    old = dict(zip(yaml.safe_load(lines["values"]), yaml.safe_load(lines["labels"]), strict=True))
    quote = '"' * any(value.startswith('"') for value in old)  # Only an enum takes bare words.
    declared = {quote + c + quote: v for c, v in choices(lines["table"], lines["name"]).items()}
    # Choices keep their places, and their labels unless one is declared. New ones go last.
    new = {value: label for value, label in old.items() if value in declared or value == "None"}
    for value, label in declared.items():
        new[value] = label or old.get(value, value.strip('"'))
    values, labels = (
        yaml.safe_dump(list(row), default_flow_style=True, width=sys.maxsize).strip()
        for row in (new, new.values())
    )
    return f"    options: {values}{lines['mark']}\n    option_labels: {labels}"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="+", type=Path, metavar="FILE", help="a .block.yml file")
    parser.add_argument("--check", action="store_true", help="write nothing; fail if any is stale")
    args = parser.parse_args()
    stale = False
    for path in args.files:
        text = path.read_text("utf-8")
        if (fresh := regenerated(text)) != text:
            stale = True
            print(f"{path} is stale" if args.check else f"rewriting {path}", file=sys.stderr)
            if not args.check:
                path.write_text(fresh, "utf-8")
    return int(stale and args.check)


if __name__ == "__main__":
    sys.exit(main())
