# SPDX-License-Identifier: GPL-3.0-or-later
"""The varied keys of a sweep: their values, and whose keys they are."""

import itertools
import math
import os
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from ...link.custom import ESTIMATOR, SELECTION
from ...link.receivers import receiver_keys, split_spec
from ...model.checks import refusal, unknown
from ...model.literals import join_named, split_named
from ...scenario import Scenario
from ...scenario.keys import KEYS, PLUGIN_KEYS, checked_value

MAX_POINTS = 10_000
Vary = Mapping[Any, Iterable[Any]]
"""Values by key, or rows of values by a tuple of keys that vary together."""
# These name a function, which may bring keys of its own.
_NAMING_KEYS = {"estimator": ESTIMATOR, "select": SELECTION}


class Variation:
    def __init__(self, vary: Vary | None) -> None:
        if not isinstance(vary, Mapping | None):
            raise refusal("vary", vary, "a dict such as {'users': [10, 20]}")
        self.values: dict[str, list[Any]] = {}
        self.groups: list[tuple[str, ...]] = []
        """The keys that vary together. One that varies alone is a group too."""
        for group, given in (vary or {}).items():
            keys = group if isinstance(group, tuple) and group else (group,)
            rows = distinct_values(f"vary {', '.join(map(str, keys))}", given)
            if not isinstance(group, tuple):
                rows = [[value] for value in rows]
            for row in rows:
                if not isinstance(row, list) or len(row) != len(keys):
                    raise refusal(f"a row of vary {group}", row, f"{len(keys)} values, one per key")
            for key, values in zip(keys, zip(*rows, strict=True), strict=True):
                if key in self.values:
                    raise ValueError(f"vary has {key!r} twice")
                self.values[key] = [_named_none(key, value) for value in values]
            self.groups.append(keys)
            distinct_values(f"vary {', '.join(map(str, keys))}", self._rows(keys))

    def _rows(self, keys: Sequence[str]) -> list[Any]:
        rows = zip(*(self.values[key] for key in keys), strict=True)
        return [list(row) if len(keys) > 1 else row[0] for row in rows]

    def count(self, keys: Iterable[str]) -> int:
        """How many points differ in these keys, at most."""
        wanted = {*keys}
        return math.prod(len(self.values[group[0]]) for group in self.groups if wanted & {*group})

    def points(self) -> Iterator[dict[str, Any]]:
        for places in itertools.product(*(range(len(self.values[g[0]])) for g in self.groups)):
            rows = zip(self.groups, places, strict=True)
            yield {key: self.values[key][place] for group, place in rows for key in group}

    def check(self, scenario: Scenario, receivers: Sequence[str]) -> None:
        """Making the points before a bad one would take time."""
        if (points := self.count(self.values)) > MAX_POINTS:
            raise ValueError(f"vary makes {points} points: must be at most {MAX_POINTS}")
        for key in self.values.keys() & KEYS:
            for value in self.values[key]:
                checked_value(key, value)
        known = dict.fromkeys(KEYS)
        for key, role in PLUGIN_KEYS.items():
            for text in self.values.get(key, [getattr(scenario, key)]):
                if plugin := role.find(*split_named(text)):
                    known |= dict.fromkeys(plugin.keys)
                    for both in plugin.keys.keys() & self.values.keys() & KEYS.keys():
                        raise ValueError(
                            f"{both} is a key of both the scenario and {plugin.label}; rename one"
                        )
        namings = [{key: value} for key in _NAMING_KEYS for value in self.values.get(key, ())]
        for text, naming in itertools.product(receivers, [{}, *namings]):
            known |= dict.fromkeys(receiver_keys(receiver_at(text, naming)))
        for key in self.values:
            if key not in known:
                _refuse_if_unchosen(key)
                raise unknown("key of this scenario or these receivers:", key, known)


def _refuse_if_unchosen(key: str) -> None:
    for naming, role in (PLUGIN_KEYS | _NAMING_KEYS).items():
        for name, function in role.registered.items():
            if key in role.keys_of(function):
                raise ValueError(
                    f"{key} is a key of the {role.name} {name!r}, which this sweep does not use; "
                    f"choose it with {naming}={name}"
                )


def scenario_changes(
    scenario: Scenario, point: Mapping[str, Any]
) -> tuple[dict[str, Any], set[str]]:
    """What a point changes in the scenario, and which of its keys do that."""
    changes = {key: value for key, value in point.items() if key in KEYS}
    used = {*changes}
    for key, role in PLUGIN_KEYS.items():
        name, typed = split_named(changes.get(key, getattr(scenario, key)))
        plugin = role.find(name, typed)
        if own := {k: v for k, v in point.items() if plugin and k in plugin.keys}:
            changes[key] = join_named(name, typed | own)
            used |= {*own}
    return changes, used


def receiver_at(text: str, point: Mapping[str, Any]) -> str:
    """The spec with those of a point's keys that it takes."""
    name, given = split_spec(text)
    for _ in ("those that name functions", "and then the functions' own"):
        keys = receiver_keys(text)
        if changes := {k: v for k, v in point.items() if k in keys and k not in KEYS}:
            text = join_named(name, given | changes)
    return text


def _named_none(key: str, value: Any) -> Any:
    """A typed `none` has become None, also where it is a choice, as in coding=none."""
    return KEYS[key].checked(value) if key in KEYS and value is None else value


def distinct_values(key: str, values: Iterable[Any]) -> list[Any]:
    """As plain Python values, which JSON can hold."""
    if isinstance(values, str | bytes) or not isinstance(values, Iterable):
        raise refusal(key, values, "a list of values")
    plain = [*map(_plain, itertools.islice(values, MAX_POINTS + 1))]
    if len(plain) > MAX_POINTS:
        raise ValueError(f"{key} has too many values: a sweep has at most {MAX_POINTS} points")
    if not plain or len({*map(_hashable, plain)}) < len(plain):
        raise refusal(key, plain, "one or more values, all different")
    return plain


def _plain(value: Any) -> Any:
    if isinstance(value, list | tuple):
        return [*map(_plain, value)]
    if isinstance(value, np.generic | np.ndarray):
        return value.tolist()
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def _hashable(value: Any) -> Hashable:
    if isinstance(value, list):
        return tuple(map(_hashable, value))
    return value if isinstance(value, Hashable) else repr(value)
