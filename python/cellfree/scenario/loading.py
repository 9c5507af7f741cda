# SPDX-License-Identifier: GPL-3.0-or-later
"""Scenarios from presets and YAML files."""

import codecs
import os
from pathlib import Path
from typing import Any

import yaml

from ..checks import refusal, unknown
from ..literals import parse_literal
from .recipe import FORMAT_VERSION, Scenario, checked_setting, require_key

PRESETS: dict[str, dict[str, Any]] = {
    "paper": {},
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
    changes = {key: checked_setting(key, value) for key, value in changes.items()}
    if isinstance(scenario, str) and scenario in PRESETS:
        return Scenario(**PRESETS[scenario] | changes)
    try:
        return Scenario(**_read_settings(Path(scenario).expanduser()) | changes)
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
            settings[key] = _checked_entry(key, _value(key, value_node))
        except ValueError as error:
            raise ValueError(f"line {key_node.start_mark.line + 1}: {error}") from None
    settings.pop("version", None)
    return PRESETS[settings.pop("preset", "paper")] | settings


def _checked_entry(key: str, value: Any) -> Any:
    if key == "version":
        if isinstance(value, bool) or value != FORMAT_VERSION:
            raise refusal(key, value, f"{FORMAT_VERSION}; a newer file needs a newer gr-cellfree")
        return value
    if key == "preset":
        if str(value) not in PRESETS:
            raise unknown("preset", value, PRESETS)
        return value
    return checked_setting(key, value)


def _read_text(path: Path) -> str:
    try:
        with path.open("rb") as file:
            content = file.read(MAX_FILE_BYTES + 1)
    except FileNotFoundError:
        raise ValueError(f"no such file, and the presets are: {', '.join(PRESETS)}") from None
    except OSError as error:
        raise ValueError(f"cannot be read: {error.strerror}") from None
    if len(content) > MAX_FILE_BYTES:
        raise ValueError(f"is larger than {MAX_FILE_BYTES} bytes, so it is not a scenario")
    utf16 = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    # Keys and values are ASCII. Another code page can only spoil a comment, or a value that
    # is then refused.
    return content.decode("utf-16" if utf16 else "utf-8-sig", errors="replace")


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
