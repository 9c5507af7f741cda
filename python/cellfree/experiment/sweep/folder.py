# SPDX-License-Identifier: GPL-3.0-or-later
"""A sweep's folder: its settings, and a journal of finished drops from which it resumes."""

import contextlib
import fcntl
import json
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ... import cellfree_python as native
from ...link.receivers import ReceiverSpec
from ...link.report import BY_KIND, DELIVERY_KEYS, Report, llr_rates, path_counts
from ...model.checks import refusal
from ...model.files import Write, replacing_together, write_atomically
from ...scenario import Scenario
from .drop import meter_drop, with_drop_figures
from .plan import MAX_DROPS, Length, Plan
from .probes import changed_function

FORMAT = "cellfree-sweep"
# A sweep is written in the first version that can hold it. In version 1 all drops play a channel
# file from its start, and before version 3 no keys vary together.
FORMAT_VERSION = 3
SETTINGS, JOURNAL = "settings.json", "drops.jsonl"
TABLES = ("summary", "drops", "users", "errors", "differences")
PLOTS = (
    *("sum_se_cdf", "user_se_cdf", "sum_se_curves", "user_se_curves", "ber_curves"),
    *("goodput_cdf", "user_goodput_cdf", "goodput_curves", "bler_curves"),
)
OUR_FILES = [
    JOURNAL,
    *(f"{name}.csv" for name in TABLES),
    *(f"{name}.{kind}" for name in PLOTS for kind in ("png", "pdf")),
]


class Folder:
    """Claims a folder for one sweep, or refuses it and leaves it as it was.

    `probes` and `functions` are from `probe`.
    """

    def __init__(
        self, path: str | os.PathLike[str], plan: Plan, probes: dict[str, float], **functions: Any
    ) -> None:
        if not isinstance(path, str | os.PathLike) or not os.fspath(path):
            raise refusal("out", path, "the path of a folder")
        self.path = Path(path).expanduser()
        self._plan = plan
        stretches = filter(None, (case.stretches(plan.length) for case in plan.cases))
        as_at_first = all(one.all_start_at_0 for one in stretches)
        self._settings = {
            "format": FORMAT,
            "format_version": FORMAT_VERSION if plan.together else 1 if as_at_first else 2,
            "version": native.version,
            "vector_target": native.vector_target(),
            **plan.settings(),
            "probes": probes,
            **functions,
        }

    def __enter__(self) -> "Folder":
        try:
            self.path.mkdir(parents=True, exist_ok=True)
            self._lock = os.open(self.path, os.O_RDONLY)
        except OSError as error:
            raise self._refusal(f"cannot be used as a folder: {error.strerror}") from None
        try:
            self._claim()
        except BaseException:
            os.close(self._lock)
            raise
        return self

    def __exit__(self, *_: object) -> None:
        os.close(self._lock)

    def finished(self) -> Iterator[tuple[int, int, dict[str, Report]]]:
        """The case, drop and reports of each finished drop. A later line replaces an earlier."""
        path = self.path / JOURNAL
        path.touch()
        latest = {(case, drop): reports for case, drop, reports in self._lines(path)}
        for (case, drop), reports in latest.items():
            yield case, drop, self._with_wanted_kinds(case, drop, reports)

    def _with_wanted_kinds(
        self, number: int, drop: int, reports: dict[str, Report]
    ) -> dict[str, Report]:
        """The bound needs no blocks of the link, so it can be added to a finished drop."""
        case = self._plan.cases[number]
        is_complete = True
        for text, report in reports.items():
            is_asked = "uatf" in case.kinds and not case.receivers[text].is_precoder
            if is_asked or case.shows_bound(text):
                is_complete &= "uatf" in report["sum_se"]
            else:
                for key in BY_KIND:
                    report.get(key, {}).pop("uatf", None)
        if not is_complete:
            case, seed = self._plan.job(number, drop)
            reports = with_drop_figures(case, case.scenario.drop(seed), reports)
            self.save(number, drop, reports)
        return reports

    def _lines(self, path: Path) -> Iterator[tuple[int, int, dict[str, Report]]]:
        repeated: set[object] = set()
        with path.open("r+b") as journal:
            for number, line in enumerate(iter(journal.readline, b""), 1):
                if not line.endswith(b"\n"):  # Killed while writing; that drop runs again.
                    journal.truncate(journal.tell() - len(line))
                    return
                try:
                    case, drop, reports, is_earlier = self._read_line(line)
                except (ValueError, LookupError, TypeError, AttributeError):
                    raise self._refusal(
                        f"has a damaged line {number} in {JOURNAL}; delete it to run its drop anew"
                    ) from None
                files = tuple(self._plan.cases[case].scenario.own_data.digests.values())
                if is_earlier and files and files not in repeated:
                    repeated.add(files)
                    self._require_repeatable(case, drop, reports)
                if drop < self._plan.drops:  # The rest are of an unfinished extension.
                    yield case, drop, reports

    def save(self, case: int, drop: int, reports: dict[str, Report]) -> None:
        line = json.dumps({"case": case, "drop": drop, "receivers": reports})
        try:
            with (self.path / JOURNAL).open("a") as journal:
                journal.write(line + "\n")
        except OSError as error:
            raise OSError(f"cannot write {self.path / JOURNAL}: {error.strerror}") from None

    @contextlib.contextmanager
    def completing(self) -> Iterator[Write]:
        """Writes tables and plots. With the settings, they replace the old ones together."""
        try:
            with replacing_together() as write:
                yield write
                self._write_settings(write)
        except OSError as error:
            raise OSError(f"{error}; the drops are kept, and the same sweep resumes") from None

    def _write_settings(self, write: Write) -> None:
        write(self.path / SETTINGS, json.dumps(self._settings, indent=2).encode())

    def _read_line(self, line: bytes) -> tuple[int, int, dict[str, Report], bool]:
        """The last value says whether an earlier release wrote it."""
        entry = json.loads(line)
        case = range(len(self._plan.cases)).index(entry["case"])
        drop = range(MAX_DROPS).index(entry["drop"])
        scenario, specs = self._plan.cases[case].scenario, self._plan.cases[case].receivers
        reports = {spec: entry["receivers"][spec] for spec in specs}
        needed = {"sum_se", "user_se", "user_sinr_db", "aps_selected", "counts"}
        if scenario.is_coded:
            needed |= {*DELIVERY_KEYS}
        for report in reports.values():
            if not needed <= report.keys():
                raise KeyError("a report is incomplete")
        if all("llr_rate" in report for report in reports.values()):
            return case, drop, reports, False
        return case, drop, {k: _upgraded(r, specs[k], scenario) for k, r in reports.items()}, True

    def _require_repeatable(self, case: int, drop: int, stored: dict[str, Report]) -> None:
        """An earlier release may have taken other columns, rows or variables from the same file."""
        blocks = max(report["counts"]["blocks"] for report in stored.values())
        job, seed = self._plan.job(case, drop)
        for spec, report in meter_drop(job, job.scenario.drop(seed), seed, Length(blocks)).items():
            for kind, se in report["user_se"].items():
                if se and not np.allclose(se, stored[spec]["user_se"][kind], 0.01, 0.01):
                    raise self._refusal(
                        f"holds another sweep (drop {drop} comes out differently now, so its "
                        "files were read in another way); choose another folder"
                    )

    def _claim(self) -> None:
        try:
            fcntl.flock(self._lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise self._refusal("is in use by a running sweep") from None
        if (self.path / SETTINGS).exists():
            if difference := self._difference():
                raise self._refusal(f"holds another sweep ({difference}); choose another folder")
            return
        if clashes := [name for name in OUR_FILES if (self.path / name).exists()]:
            raise self._refusal(f"already holds {clashes[0]}; choose another folder")
        try:
            self._write_settings(write_atomically)
        except OSError as error:
            raise ValueError(f"out: {error}") from None

    def _difference(self) -> str | None:
        """How the stored sweep differs, unless this one is the same with as many drops or more."""
        ours = self._settings
        try:
            theirs = json.loads((self.path / SETTINGS).read_bytes())
            if theirs["format"] != FORMAT or theirs["format_version"] > FORMAT_VERSION:
                return f"its format is {theirs['format']} {theirs['format_version']}"
            pairs = {
                key: (theirs[key], ours[key])
                for key in ("receivers", "vary", "blocks", "errors", "seconds", "seed")
            }
            pairs["together"] = theirs.get("together", []), ours.get("together", [])
            # Keys that were added since take their defaults.
            stored = Scenario().to_dict() | theirs["scenario"]
            pairs |= {key: (value, ours["scenario"][key]) for key, value in stored.items()}
            for key, (there, here) in pairs.items():
                if there != here:
                    return f"{key} = {there!r} there, {here!r} here"
            if theirs["drops"] > ours["drops"]:
                return f"drops = {theirs['drops']} there, {ours['drops']} here"
            for path, digest in ours["files"].items():
                if theirs["files"][path] != digest:
                    return f"the file {path!r} has changed"
            if theirs["format_version"] != ours["format_version"]:
                return "its drops all played the start of the channel file, which drops now cover"
            if function := changed_function(theirs, ours):
                return f"the function of {function} has changed"
        except (OSError, ValueError, LookupError, TypeError, AttributeError):
            return f"its {SETTINGS} is not a sweep's, or is damaged"
        return None

    def _refusal(self, reason: str) -> ValueError:
        return ValueError(f"out = {str(self.path)!r} {reason}")


def _upgraded(report: Report, spec: ReceiverSpec, scenario: Scenario) -> Report:
    """An earlier release stored fewer keys, and made up the costs of registered receivers."""
    unknown = ["aps_selected", "multiplications"] + ["fronthaul"] * (not spec.needs_all_samples)
    return (
        llr_rates(scenario, report.get("errors"))
        | report
        | dict.fromkeys(unknown if spec.weights else [])
        | {"counts": path_counts(report["counts"]["blocks"], [report["counts"]])}
    )
