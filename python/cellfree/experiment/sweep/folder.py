# SPDX-License-Identifier: GPL-3.0-or-later
"""A sweep's folder: its settings, and a journal of finished drops from which it resumes."""

import fcntl
import json
import math
import os
from collections.abc import Iterator
from pathlib import Path

from ... import cellfree_python as native
from ...link.report import DELIVERY_KEYS, Report
from ...model.checks import refusal
from ...model.files import write_atomically
from ...scenario import Scenario
from .plan import Plan

FORMAT = "cellfree-sweep"
FORMAT_VERSION = 1
SETTINGS, JOURNAL = "settings.json", "drops.jsonl"
TABLES = ("summary", "drops", "users", "errors")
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

    `probes` holds a figure of each registered receiver on one block: a name says nothing of
    whether its function has changed.
    """

    def __init__(self, path: str | os.PathLike[str], plan: Plan, probes: dict[str, float]) -> None:
        if not isinstance(path, str | os.PathLike) or not os.fspath(path):
            raise refusal("out", path, "the path of a folder")
        self.path = Path(path).expanduser()
        self._plan = plan
        self._settings = {
            "format": FORMAT,
            "format_version": FORMAT_VERSION,
            "version": native.version,
            "vector_target": native.vector_target(),
            **plan.settings(),
            "probes": probes,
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
        """The case, drop and reports of each journal line."""
        path = self.path / JOURNAL
        path.touch()
        with path.open("r+b") as journal:
            for number, line in enumerate(iter(journal.readline, b""), 1):
                if not line.endswith(b"\n"):  # Killed while writing; that drop runs again.
                    journal.truncate(journal.tell() - len(line))
                    return
                try:
                    entry = self._read_line(line)
                except (ValueError, LookupError, TypeError):
                    raise self._refusal(
                        f"has a damaged line {number} in {JOURNAL}; delete it to run its drop anew"
                    ) from None
                yield entry

    def save(self, case: int, drop: int, reports: dict[str, Report]) -> None:
        line = json.dumps({"case": case, "drop": drop, "receivers": reports})
        try:
            with (self.path / JOURNAL).open("a") as journal:
                journal.write(line + "\n")
        except OSError as error:
            raise OSError(f"cannot write {self.path / JOURNAL}: {error.strerror}") from None

    def _read_line(self, line: bytes) -> tuple[int, int, dict[str, Report]]:
        entry = json.loads(line)
        case = range(len(self._plan.cases)).index(entry["case"])
        drop = range(self._plan.drops).index(entry["drop"])
        reports = {spec: entry["receivers"][spec] for spec in self._plan.cases[case].receivers}
        needed = {"sum_se", "user_se", "user_sinr_db", "aps_selected", "counts"}
        if self._plan.cases[case].scenario.is_coded:
            needed |= {*DELIVERY_KEYS}
        for report in reports.values():
            if not needed <= report.keys():
                raise KeyError("a report is incomplete")
        return case, drop, reports

    def _claim(self) -> None:
        try:
            fcntl.flock(self._lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise self._refusal("is in use by a running sweep") from None
        if (self.path / SETTINGS).exists():
            if difference := self._difference():
                raise self._refusal(f"holds another sweep ({difference}); choose another folder")
        elif clashes := [name for name in OUR_FILES if (self.path / name).exists()]:
            raise self._refusal(f"already holds {clashes[0]}; choose another folder")
        try:
            write_atomically(self.path / SETTINGS, json.dumps(self._settings, indent=2).encode())
        except OSError as error:
            raise ValueError(f"out: {error}") from None

    def _difference(self) -> str | None:
        """How the stored sweep differs, unless this one is the same with as many drops or more."""
        ours = self._settings
        try:
            theirs = json.loads((self.path / SETTINGS).read_bytes())
            if (theirs["format"], theirs["format_version"]) != (FORMAT, FORMAT_VERSION):
                return f"its format is {theirs['format']} {theirs['format_version']}"
            pairs = {
                key: (theirs[key], ours[key])
                for key in ("receivers", "vary", "blocks", "errors", "seconds", "seed")
            }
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
            for probe, figure in ours["probes"].items():
                if not math.isclose(theirs["probes"][probe], figure, rel_tol=1e-5):
                    return f"the function of receiver {probe.partition(' ')[2]!r} has changed"
        except (OSError, ValueError, LookupError, TypeError, AttributeError):
            return f"its {SETTINGS} is not a sweep's, or is damaged"
        return None

    def _refusal(self, reason: str) -> ValueError:
        return ValueError(f"out = {str(self.path)!r} {reason}")
