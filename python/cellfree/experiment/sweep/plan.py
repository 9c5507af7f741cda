# SPDX-License-Identifier: GPL-3.0-or-later
"""What a sweep computes: its points, their receivers, and each drop's seed."""

import dataclasses
import os
import statistics
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ... import cellfree_python as native
from ...link.bound_figures import bound_notes, checked_kinds, require_direction, shows_bound
from ...link.downlink.planning import specs_on
from ...link.receivers import ReceiverSpec, receiver_keys, without_keys
from ...link.report import coded_blocks, sharing_notes
from ...link.uatf import bound_obstacle
from ...model.checks import count_in, positive, refusal
from ...model.coding import Coding
from ...model.modulation import gaussian
from ...model.notes import distinct
from ...model.plugins import Plugin
from ...scenario import Scenario, load_scenario
from ...scenario.keys import FILE_KEYS, KEYS
from ...scenario.notes import idle_notes
from ...scenario.settings import blocks_per_slot, coding_of, plugins_of, power_spec
from .stretches import Stretches
from .varying import MAX_POINTS as MAX_POINTS
from .varying import Variation, Vary, distinct_values, receiver_at, scenario_changes

DEFAULT_BLOCKS, DOWNLINK_BLOCKS = 20, 200
MAX_DROPS = 10**7
_BYTES_PER_RESULT, _BYTES_PER_USER_RESULT = 3000, 250


@dataclass(frozen=True)
class Case:
    """One scenario, with every receiver that some point runs on its frames."""

    scenario: Scenario
    receivers: dict[str, ReceiverSpec]
    kinds: Sequence[str] = ()
    """Those that the user has asked for."""
    changes: Mapping[str, Any] = dataclasses.field(default_factory=dict)
    """What the varied keys have made of the sweep's scenario."""

    @property
    def scenario_plugins(self) -> list[Plugin]:
        aimed_at = power_spec(self.scenario)
        return [*plugins_of(self.scenario).values(), *(aimed_at.plugins if aimed_at else ())]

    @property
    def plugins(self) -> list[Plugin]:
        return self.scenario_plugins + [p for spec in self.receivers.values() for p in spec.plugins]

    @property
    def coding(self) -> Coding | None:
        return coding_of(self.scenario)

    @property
    def default_blocks(self) -> int:
        if coding := self.coding:
            return coded_blocks(coding, blocks_per_slot(self.scenario))
        return DOWNLINK_BLOCKS if self.scenario.size.tau_d else DEFAULT_BLOCKS

    def shows_bound(self, spec: str) -> bool:
        return shows_bound(self.receivers[spec], self.kinds, self._bound_obstacle)

    def bound_notes(self, spec: str) -> list[str]:
        return bound_notes([self.receivers[spec]], self.kinds, self._bound_obstacle)

    @property
    def _bound_obstacle(self) -> str:
        plays_paths = self.scenario.own_data.tap_delays is not None
        return bound_obstacle(plays_paths, self.scenario.links_per_user)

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
        return dataclasses.replace(
            self, scenario=self.scenario._playing(stretches.cut(channels, drop))
        )

    def notes(self) -> list[str]:
        return self.scenario.notes() + self.sharing_notes()

    def sharing_notes(self) -> list[str]:
        return sharing_notes(self.coding, len({spec.typed for spec in self.receivers.values()}))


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
    """One per receiver of the sweep, with the varied keys that it takes written in. With both
    directions, those of the downlink follow."""
    scenario_keys: frozenset[str] = frozenset()
    """The varied keys that its scenario takes."""


class Plan:
    """Checks a whole sweep before any of it runs."""

    def __init__(
        self,
        scenario: Scenario | str | os.PathLike[str],
        receivers: Sequence[str],
        drops: int,
        blocks: int | None,
        seed: int,
        vary: Vary | None = None,
        errors: int | None = None,
        seconds: float | None = None,
        kinds: Iterable[str] | None = None,
    ) -> None:
        self.scenario = scenario if isinstance(scenario, Scenario) else load_scenario(scenario)
        self.receivers = distinct_values(
            "receivers", [receivers] if isinstance(receivers, str) else receivers
        )
        self.drops = count_in("drops", drops, 1, MAX_DROPS)
        self.seed = native.natural_number("seed", seed)
        self.kinds = checked_kinds(kinds)
        self.variation = Variation(vary)
        self.vary = self.variation.values
        self.variation.check(self.scenario, self.receivers)
        # A varied key replaces the one in a spec, so no label may go on showing the old value.
        labels = [without_keys(text, self.vary) for text in self.receivers]
        self.receivers = distinct_values("receivers, less the varied keys,", labels)

        self._require_memory(self._least_results())

        self.cases: list[Case] = []
        self._by_files: dict[tuple[Any, ...], Scenario] = {}
        self._case_numbers: dict[Scenario, int] = {}
        self.points = [self._add_point(values) for values in self.variation.points()]
        pairs = [(case, spec) for case in self.cases for spec in case.receivers]
        if "uatf" in self.kinds and not any(case.shows_bound(spec) for case, spec in pairs):
            raise ValueError(pairs[0][0].bound_notes(pairs[0][1])[0])
        require_direction(self.kinds, [case.receivers[spec] for case, spec in pairs])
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

    @property
    def together(self) -> list[list[str]]:
        return [list(group) for group in self.variation.groups if len(group) > 1]

    def job(self, case: int, drop: int) -> tuple[Case, int]:
        """What one drop runs, and its seed."""
        return self.cases[case].for_drop(drop, self.length), self.drop_seed(drop)

    def settings(self) -> dict[str, Any]:
        return {
            "scenario": self.scenario.to_dict(),
            "receivers": self.receivers,
            "vary": [[key, values] for key, values in self.vary.items()],
            **({"together": self.together} if self.together else {}),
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
        return distinct(note for case in self.cases for note in self.notes_of(case))

    def notes_of(self, case: Case) -> list[str]:
        return [note for note in case.notes() if note not in self._partly_idle]

    @cached_property
    def _partly_idle(self) -> set[str]:
        """A key that has an effect at some point is no mistake at the others."""
        idle = [set(idle_notes(case.scenario)) for case in self.cases]
        return set.union(*idle) - set.intersection(*idle)

    def sharing_notes(self) -> list[str]:
        """Why receivers do not get the same frames, at any point where they do not."""
        notes = [n for case in self.cases for n in case.sharing_notes()]
        return distinct(notes)

    def _least_results(self) -> list[tuple[int, float]]:
        """What `_require_memory` takes, as far as it is known before any point is made."""
        follows_files = self.vary.keys() & FILE_KEYS
        users = statistics.fmean(
            self.vary.get("users", [1 if follows_files else self.scenario.users])
        )
        return [(self.variation.count([*KEYS, *receiver_keys(t)]), users) for t in self.receivers]

    def _require_memory(self, results: Iterable[tuple[int, float]]) -> None:
        """For so many results per drop, each of so many users."""
        size = sum(n * (_BYTES_PER_RESULT + users * _BYTES_PER_USER_RESULT) for n, users in results)
        native.require_memory(float(size * self.drops), f"keeping drops = {self.drops}")

    def _add_point(self, values: dict[str, Any]) -> Point:
        changes, used = scenario_changes(self.scenario, values)
        files = tuple(changes.get(key) for key in FILE_KEYS)
        if earlier := self._by_files.get(files):  # It shares what it has read.
            scenario = earlier.replace(**{k: v for k, v in changes.items() if k not in FILE_KEYS})
        else:
            scenario = self._by_files[files] = self.scenario.replace(**changes)
        number = self._case_numbers.setdefault(scenario, len(self.cases))
        if number == len(self.cases):
            self.cases.append(Case(scenario, {}, self.kinds, changes))
        specs = specs_on(scenario, [receiver_at(text, values) for text in self.receivers])
        receivers = self.cases[number].receivers
        receivers.update({spec.text: spec for spec in specs if spec.text not in receivers})
        scenario.size.require_memory_for(len(receivers))
        return Point(values, number, [spec.text for spec in specs], frozenset(used))
