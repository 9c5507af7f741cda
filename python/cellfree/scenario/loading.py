# SPDX-License-Identifier: GPL-3.0-or-later
"""Scenarios from presets and YAML files."""

import os
from pathlib import Path
from typing import Any

import yaml

from ..model.checks import refusal, unknown
from ..model.literals import parse_literal
from .keys import FILE_KEYS, checked_value, require_key
from .recipe import FORMAT_VERSION, Scenario
from .text import decode, read_bytes
from .values import file_path

PRESETS: dict[str, dict[str, Any]] = {
    "paper": {},
    "book": {
        "antennas_per_ap": 4,
        "tau_p": 10,
        "ap_layout": "random",
        "pilot_rule": "greedy",
        "noise_figure_db": 7.0,
    },
    "testbed": {
        "aps": 16,
        "users": 4,
        "side_m": 100.0,
        "tau_p": 4,
        "pilot_rule": "greedy",
        "ap_height_m": 3.0,
        "wrap_around": False,
        "power_mw": 1.0,
    },
    "large": {"aps": 1024, "users": 360, "side_m": 3200.0, "tau_p": 10, "pilot_rule": "greedy"},
    "huge": {"aps": 4096, "users": 1440, "side_m": 6400.0, "tau_p": 10, "pilot_rule": "greedy"},
    "iid": {"users": 80, "snr_db": 0.0, "power_mw": 1.0, "pilot_rule": "random"},
}
"""Each preset's changes to the defaults of `Scenario`."""

MAX_FILE_BYTES = 1 << 20


def load_scenario(scenario: str | os.PathLike[str] = "paper", /, **changes: Any) -> Scenario:
    """A preset's name or a YAML file, with any keys changed."""
    if not isinstance(scenario, str | os.PathLike):
        raise refusal("scenario", scenario, "a preset's name or the path of a YAML file")
    changes = {key: checked_value(key, value) for key, value in changes.items()}
    if isinstance(scenario, str) and scenario in PRESETS:
        return Scenario(**PRESETS[scenario] | changes, stated=changes)
    try:
        settings = _read_settings(Path(scenario).expanduser())
        preset = PRESETS[settings.pop("preset", "paper")]
        return Scenario(**preset | settings | changes, stated=settings | changes)
    except ValueError as error:
        raise ValueError(f"scenario {os.fspath(scenario)!r}: {error}") from None


def _read_settings(path: Path) -> dict[str, Any]:
    settings: dict[str, Any] = {}
    for key_node, value_node in _parse(_read_text(path)).value:
        try:
            key = _text(key_node).strip()
            if key in settings:
                raise ValueError(f"{key} is given twice")
            if key not in ("version", "preset"):
                require_key(key)
            value = _value(key, value_node)
            if key in FILE_KEYS and value is not None:
                value = file_path(key, _text(value_node, key), path.parent)
            settings[key] = _checked_entry(key, value)
        except ValueError as error:
            raise ValueError(f"line {key_node.start_mark.line + 1}: {error}") from None
    settings.pop("version", None)
    return settings


def _checked_entry(key: str, value: Any) -> Any:
    if key == "version":
        if isinstance(value, bool) or value != FORMAT_VERSION:
            raise refusal(key, value, f"{FORMAT_VERSION}; a newer file needs a newer gr-cellfree")
        return value
    if key == "preset":
        if str(value) not in PRESETS:
            raise unknown("preset", value, PRESETS)
        return value
    return checked_value(key, value)


def _read_text(path: Path) -> str:
    try:
        return decode(read_bytes(path, MAX_FILE_BYTES))
    except FileNotFoundError:
        raise ValueError(f"no such file, and the presets are: {', '.join(PRESETS)}") from None


def _parse(text: str) -> yaml.MappingNode:
    # Nodes keep line numbers and repeated keys, and leave `20e6` and `010` to us.
    try:
        root = yaml.compose(text, Loader=yaml.BaseLoader)
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else "?"
        problem = ", ".join(filter(None, [error.context, error.problem]))
        raise ValueError(f"line {line}: not valid YAML: {problem}") from None
    except yaml.YAMLError as error:
        raise ValueError(f"not a text file: {str(error).splitlines()[0]}") from None
    except RecursionError:
        raise ValueError("is nested too deeply to be a scenario") from None
    if not isinstance(root, yaml.MappingNode):
        raise ValueError("must hold lines of the form 'key: value', such as 'users: 40'")
    return root


def _value(key: str, node: yaml.Node) -> Any:
    if isinstance(node, yaml.SequenceNode):
        return [parse_literal(_text(item, key)) for item in node.value]
    return parse_literal(_text(node, key))


def _text(node: yaml.Node, what: str = "a key") -> str:
    if not isinstance(node, yaml.ScalarNode):
        raise ValueError(f"{what} is nested: a scenario has only plain values and flat lists")
    return str(node.value)
