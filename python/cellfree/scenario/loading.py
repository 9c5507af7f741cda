# SPDX-License-Identifier: GPL-3.0-or-later
"""Scenarios from presets and YAML files."""

import os
import re
from pathlib import Path
from typing import Any

import yaml

from .. import cellfree_python as native
from ..model.checks import refusal, unknown
from ..model.literals import parse_literal
from ..model.ofdm import BEACON_SPACING_HZ
from .files.text import decode, read_bytes
from .keys import FILE_KEYS, checked_value, require_key
from .recipe import FORMAT_VERSION, Scenario
from .values import file_path

_BOOK = {"tau_p": 10, "pilot_rule": "greedy", "noise_figure_db": 7.0}
PRESETS: dict[str, dict[str, Any]] = {
    "paper": {},
    "book": _BOOK | {"antennas_per_ap": 4, "ap_layout": "random"},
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
    "city": {
        "aps": 100_000,
        "users": 35_000,
        "side_m": 31_623.0,
        "tau_p": 10,
        "pilot_rule": "greedy",
        "links_per_user": 64,
    },
    "iid": {"users": 80, "snr_db": 0.0, "power_mw": 1.0, "pilot_rule": "random"},
    "sdr": {
        "aps": 4,
        "users": 2,
        "tau_c": 32,
        "side_m": 10.0,
        "ap_height_m": 2.0,
        "wrap_around": False,
        "pilot_rule": "greedy",
        "power_mw": 0.01,
        "bandwidth_hz": 2.5e6,
        "noise_figure_db": 8.0,
        "gain_at_1m_db": -40.0,
        "path_loss_exponent": 2.5,
        "carrier_hz": 2.4e9,
        "known_gains": False,
        "waveform": "ofdm",
        "beacon": True,
        "subcarrier_spacing_hz": BEACON_SPACING_HZ,
        "coding": "ldpc",
        "mcs": 2,
        "user_oscillator_ppm": 2.0,
        "ap_oscillator_ppm": 2.0,
        "ap_start_s": 5e-3,
        "ap_gain_db": 40.0,
        "ap_dc_db": 10.0,
    },
    "cellular": _BOOK | {"aps": 4, "antennas_per_ap": 100},
    "ngo": {
        "tau_p": 20,
        "ap_layout": "random",
        "pilot_rule": "greedy",
        "ap_height_m": 15.0,
        "user_height_m": 1.65,
        "carrier_hz": 1.9e9,
        "noise_figure_db": 9.0,
        "path_loss": "three-slope",
        "shadowing_db": 8.0,
        "shadowing_distance_m": 0.0,
    },
}
"""Each preset's changes to the defaults of `Scenario`."""

MAX_FILE_BYTES = 1 << 20
MAX_VALUES = 100_000
"""In a whole file, with an alias counted as all that it stands for."""
LONGEST_TEXT = 4096
LONGEST_LIST_ITEM = 100
DEEPEST = 20
_LOADER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)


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
        if (name := str(value).lower()) not in PRESETS:
            raise unknown("preset", value, PRESETS)
        return name
    return checked_value(key, value)


def _read_text(path: Path) -> str:
    try:
        return decode(read_bytes(path, MAX_FILE_BYTES))
    except FileNotFoundError:
        raise ValueError(f"no such file, and the presets are: {', '.join(PRESETS)}") from None


def _parse(text: str) -> yaml.MappingNode:
    # Text from web pages and word processors has other spaces, which YAML takes for letters.
    text = re.sub(r"(?m)(?:^|(?<=[:,-]))[^\S\r\n]+|[^\S\r\n](?=#)", lambda m: " " * len(m[0]), text)
    try:
        _require_small(text)
        # Nodes keep line numbers and repeated keys, and leave `20e6` and `010` to us.
        root = yaml.compose(text, Loader=_LOADER)
    except yaml.MarkedYAMLError as error:
        line = _line(error.problem_mark, text)
        problem = ", ".join(filter(None, [error.context, error.problem]))
        raise ValueError(f"line {line}: not valid YAML: {problem}") from None
    except yaml.YAMLError as error:
        raise ValueError(f"not a text file: {str(error).splitlines()[0]}") from None
    if not isinstance(root, yaml.MappingNode):
        raise ValueError("must hold lines of the form 'key: value', such as 'users: 40'")
    return root


def _require_small(text: str) -> None:
    """Stops at the first thing that no scenario can hold, before any of it is built."""
    values = 0
    open_lists: list[tuple[str | None, int]] = []
    sizes: dict[str | None, int] = {}
    for event in yaml.parse(text, Loader=_LOADER):
        problem = None
        if isinstance(event, yaml.CollectionStartEvent):
            open_lists.append((event.anchor, values := values + 1))
        elif isinstance(event, yaml.CollectionEndEvent):
            anchor, before = open_lists.pop()
            sizes[anchor] = values - before
        elif isinstance(event, yaml.AliasEvent):
            values += max(sizes.get(event.anchor, 1), 1)
        elif isinstance(event, yaml.ScalarEvent):
            values += 1
            if len(event.value) > LONGEST_TEXT:
                problem = f"{event.value[:20]!r}... is longer than {LONGEST_TEXT} characters"
        if len(open_lists) > DEEPEST:
            problem = "is nested too deeply to be a scenario"
        elif len(open_lists) > 1 and values - open_lists[1][1] > native.max_antennas:
            problem = (
                f"a list has more than {native.max_antennas} values, the most in a scenario file"
            )
        elif values > MAX_VALUES:
            problem = f"the file has more than {MAX_VALUES} values"
        if problem:
            raise ValueError(f"line {_line(event.start_mark, text)}: {problem}")


def _line(mark: Any, text: str) -> int:
    """The parser puts the end of a file on a line of its own."""
    return min(mark.line + 1 if mark else 1, len(text.splitlines()))


def _value(key: str, node: yaml.Node) -> Any:
    if isinstance(node, yaml.SequenceNode):
        items = [_text(item, key) for item in node.value]
        if len(longest := max(items, key=len, default="")) > LONGEST_LIST_ITEM:
            raise refusal(key, longest, f"at most {LONGEST_LIST_ITEM} characters long")
        return [parse_literal(item) for item in items]
    return parse_literal(_text(node, key))


def _text(node: yaml.Node, what: str = "a key") -> str:
    if not isinstance(node, yaml.ScalarNode):
        raise ValueError(f"{what} is nested: a scenario has only plain values and flat lists")
    return str(node.value)
