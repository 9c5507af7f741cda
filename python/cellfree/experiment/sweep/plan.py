# SPDX-License-Identifier: GPL-3.0-or-later
"""What a sweep computes: its points, their receivers, and each drop's seed."""

import dataclasses
import itertools
import math
import os
import statistics
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ... import cellfree_python as native
from ...link.receivers import ReceiverSpec, receiver_keys, split_spec, without_keys
from ...link.report import coded_blocks, sharing_notes
from ...model.checks import count_in, positive, refusal, unknown
from ...model.coding import Coding
from ...model.modulation import gaussian
from ...model.notes import distinct
from ...scenario import Scenario, load_scenario
from ...scenario.keys import FILE_KEYS, KEYS, checked_value
from ...scenario.settings import blocks_per_slot, coding_of
from .stretches import Stretches

DEFAULT_BLOCKS = 20
MAX_POINTS = 10_000
MAX_DROPS = 10**7
_BYTES_PER_RESULT, _BYTES_PER_USER_RESULT = 3000, 250


@dataclass(frozen=True)
class Case:
    """One scenario, with every receiver that some point runs on its frames."""

    scenario: Scenario
    receivers: dict[str, ReceiverSpec]

    @property
    def coding(self) -> Coding | None:
        return coding_of(self.scenario)

    @property
    def default_blocks(self) -> int:
        if coding := self.coding:
            return coded_blocks(coding, blocks_per_slot(self.scenario))
        return DEFAULT_BLOCKS

    def stretches(self, length: "Length") -> Stretches | None:
        """How drops of this length share its channel file, if it has one."""
        if (channels := self.scenario.own_data.file_channels) is None:
            return None
        slot = blocks_per_slot(self.scenario)
        played = slots = -(-length.blocks // slot)
        if not self.scenario.ofdm:
            played = slots * slot if self.coding else length.blocks
        warm_up = self.coding.warm_up_slots if self.coding else 0
        counted = played - played // slots * warm_up if slots > warm_up else played
        # Drops that may end at any time start all over the file.
        return Stretches(len(channels), played, 1 if length.errors or length.seconds else counted)

    def for_drop(self, drop: int, length: "Length") -> "Case":
        """It holds only the stretch that this drop plays, which is all that a worker is sent."""
        channels, stretches = self.scenario.own_data.file_channels, self.stretches(length)
        if channels is None or stretches is None:
            return self
        return Case(self.scenario._playing(stretches.cut(channels, drop)), self.receivers)

    def notes(self) -> list[str]:
        return self.scenario.notes() + sharing_notes(self.coding, len(self.receivers))


@dataclass(frozen=True)
class Length:
    """A drop runs until the first of these."""

    blocks: int
    errors: int | None = None
    """At every receiver that carries bits: bit errors, or with coding block errors."""
    seconds: float | None = None


@dataclass(frozen=True)
class Point:
    values: dict[str, Any]
    """Of the varied keys."""
    case: int
    specs: list[str]
    """One per receiver of the sweep, with the varied keys that it takes written in."""


class Plan:
    """Checks a whole sweep before any of it runs."""

    def __init__(
        self,
        scenario: Scenario | str | os.PathLike[str],
        receivers: Sequence[str],
        drops: int,
        blocks: int | None,
        seed: int,
        vary: Mapping[str, Iterable[Any]] | None = None,
        errors: int | None = None,
        seconds: float | None = None,
    ) -> None:
        self.scenario = scenario if isinstance(scenario, Scenario) else load_scenario(scenario)
        self.receivers = _distinct(
            "receivers", [receivers] if isinstance(receivers, str) else receivers
        )
        self.drops = count_in("drops", drops, 1, MAX_DROPS)
        self.seed = native.natural_number("seed", seed)
        if not isinstance(vary, Mapping | None):
            raise refusal("vary", vary, "a dict such as {'users': [10, 20]}")
        self.vary = {key: _varied(key, values) for key, values in (vary or {}).items()}
        self._check_varied_keys()
        # A varied key replaces the one in a spec, so no label may go on showing the old value.
        labels = [without_keys(text, self.vary) for text in self.receivers]
        self.receivers = _distinct("receivers, less the varied keys,", labels)

        self._require_memory(self._least_results())

        self.cases: list[Case] = []
        self._by_files: dict[tuple[Any, ...], Scenario] = {}
        self._case_numbers: dict[Scenario, int] = {}
        self.points = [
            self._add_point(dict(zip(self.vary, values, strict=True)))
            for values in itertools.product(*self.vary.values())
        ]
        coded = next((case for case in self.cases if case.scenario.is_coded), None)
        self.has_coding = coded is not None
        if coded:  # All cases have receivers of the same names.
            network = coded.scenario.drop(self.drop_seed(0))
            for spec in coded.receivers.values():
                spec.require_symbols(network)
        if blocks is None:
            blocks = max(case.default_blocks for case in self.cases)
        self.blocks = count_in("blocks", blocks, 1, 10**12)
        self.length = Length(
            self.blocks,
            None if errors is None else count_in("errors", errors, 1, 10**12),
            None if seconds is None else positive("seconds", seconds),
        )
        uncoded = [case.scenario for case in self.cases if not case.scenario.is_coded]
        if errors is not None and any(gaussian(scenario.modulation) for scenario in uncoded):
            raise refusal(
                "modulation", "gaussian", "a constellation, such as qpsk, to stop on errors"
            )
        self._require_memory([(len(case.receivers), case.scenario.users) for case in self.cases])

    def drop_seed(self, drop: int) -> int:
        """The same at every point, so that points differ by the varied keys alone."""
        # 48 bits survive a spreadsheet and any JSON reader.
        return int(np.random.SeedSequence([self.seed, drop]).generate_state(1, np.uint64)[0]) >> 16

    def job(self, case: int, drop: int) -> tuple[Case, int]:
        """What one drop runs, and its seed."""
        return self.cases[case].for_drop(drop, self.length), self.drop_seed(drop)

    def settings(self) -> dict[str, Any]:
        return {
            "scenario": self.scenario.to_dict(),
            "receivers": self.receivers,
            "vary": [[key, values] for key, values in self.vary.items()],
            "drops": self.drops,
            **dataclasses.asdict(self.length),
            "seed": self.seed,
            "files": {
                getattr(case.scenario, key): digest
                for case in self.cases
                for key, digest in case.scenario.own_data.digests.items()
            },
        }

    def notes(self) -> list[str]:
        return distinct(note for case in self.cases for note in case.notes())

    def sharing_notes(self) -> list[str]:
        """Why receivers do not get the same frames, at any point where they do not."""
        notes = [n for case in self.cases for n in sharing_notes(case.coding, len(case.receivers))]
        return distinct(notes)

    def _check_varied_keys(self) -> None:
        taken = [key for text in self.receivers for key in receiver_keys(split_spec(text)[0])]
        known = dict.fromkeys(Scenario.keys() + taken)
        for key in self.vary:
            if key not in known:
                raise unknown("key of this scenario or these receivers:", key, known)
        if (points := math.prod(map(len, self.vary.values()))) > MAX_POINTS:
            raise ValueError(f"vary makes {points} points: must be at most {MAX_POINTS}")
        for key in self.vary.keys() & KEYS:  # Making the points before a bad one takes time.
            for value in self.vary[key]:
                checked_value(key, value)

    def _least_results(self) -> list[tuple[int, float]]:
        """What `_require_memory` takes, as far as it is known before any point is made."""
        follows_files = self.vary.keys() & FILE_KEYS
        users = statistics.fmean(
            self.vary.get("users", [1 if follows_files else self.scenario.users])
        )
        keys = [{*KEYS, *receiver_keys(split_spec(text)[0])} for text in self.receivers]
        return [(math.prod(len(self.vary[k]) for k in own & {*self.vary}), users) for own in keys]

    def _require_memory(self, results: Iterable[tuple[int, float]]) -> None:
        """For so many results per drop, each of so many users."""
        size = sum(n * (_BYTES_PER_RESULT + users * _BYTES_PER_USER_RESULT) for n, users in results)
        native.require_memory(float(size * self.drops), f"keeping drops = {self.drops}")

    def _add_point(self, values: dict[str, Any]) -> Point:
        scenario_keys = Scenario.keys()
        changes = {k: v for k, v in values.items() if k in scenario_keys}
        files = tuple(changes.get(key) for key in FILE_KEYS)
        if earlier := self._by_files.get(files):  # It shares what it has read.
            scenario = earlier.replace(**{k: v for k, v in changes.items() if k not in FILE_KEYS})
        else:
            scenario = self._by_files[files] = self.scenario.replace(**changes)
        number = self._case_numbers.setdefault(scenario, len(self.cases))
        if number == len(self.cases):
            self.cases.append(Case(scenario, {}))
        settings = {key: value for key, value in values.items() if key not in scenario_keys}
        specs = [_with_settings(text, settings) for text in self.receivers]
        receivers = self.cases[number].receivers
        receivers.update({s: ReceiverSpec.parse(s, scenario) for s in specs if s not in receivers})
        scenario.size.require_memory_for(len(receivers))
        return Point(values, number, specs)


def _varied(key: str, values: Iterable[Any]) -> list[Any]:
    """A typed `none` has become None, also where it is a choice, as in coding=none."""
    plain = _distinct(f"vary {key}", values)
    if key in KEYS and None in plain:
        return _distinct(f"vary {key}", [KEYS[key].checked(v) if v is None else v for v in plain])
    return plain


def _with_settings(text: str, settings: dict[str, Any]) -> str:
    name, given = split_spec(text)
    changes = {key: value for key, value in settings.items() if key in receiver_keys(name)}
    if not changes:
        return text
    return f"{name}:" + ",".join(f"{key}={value}" for key, value in (given | changes).items())


def _distinct(key: str, values: Iterable[Any]) -> list[Any]:
    """As plain Python values, which JSON can hold."""
    if isinstance(values, str | bytes) or not isinstance(values, Iterable):
        raise refusal(key, values, "a list of values")
    items = list(itertools.islice(values, MAX_POINTS + 1))
    if len(items) > MAX_POINTS:
        raise ValueError(f"{key} has too many values: a sweep has at most {MAX_POINTS} points")
    items = [os.fspath(v) if isinstance(v, os.PathLike) else v for v in items]
    plain = [
        np.asarray(v).tolist() if isinstance(v, np.generic | np.ndarray | tuple) else v
        for v in items
    ]
    if not plain or len({*map(_hashable, plain)}) < len(plain):
        raise refusal(key, plain, "one or more values, all different")
    return plain


def _hashable(value: Any) -> Hashable:
    if isinstance(value, list | tuple):
        return tuple(map(_hashable, value))
    return value if isinstance(value, Hashable) else repr(value)
