# SPDX-License-Identifier: GPL-3.0-or-later
"""What tells whether the user's functions have changed since a sweep began. Names do not."""

import math
import platform
from collections.abc import Mapping
from typing import Any

import numpy as np

from ...model.network import FIELDS, Network
from .drop import meter_drop, placed_failure
from .plan import Case, Length, Plan

_ONE_BLOCK = Length(blocks=1)


def probe(plan: Plan) -> dict[str, Any]:
    """Each function's code, and what it makes of one block, which covers all that it calls.

    It also shows a broken function before any worker starts.
    """
    predicted: dict[str, float] = {}
    figures: dict[str, float] = {}
    code: dict[str, str] = {}
    for number, case in enumerate(plan.cases):
        if not case.plugins:
            continue
        own = {text: spec for text, spec in case.receivers.items() if spec.plugins}
        first, seed = Case(case.scenario, own).for_drop(0, _ONE_BLOCK), plan.drop_seed(0)
        with placed_failure(case, seed):
            network = first.scenario.drop(seed)
            reports = meter_drop(first, network, seed, _ONE_BLOCK) if own else {}
        if labels := [plugin.label for plugin in case.scenario_plugins]:
            figures |= {
                f"{number} {key} {' or '.join(labels)}": v for key, v in _sums(network).items()
            }
        for text, report in reports.items():
            predicted[f"{number} {text}"] = report["sum_se"].get("predicted") or 0
            figures[f"{number} measured receiver {text!r}"] = report["sum_se"]["measured"] or 0
        code |= {plugin.label: plugin.fingerprint() for plugin in case.plugins}
    python = platform.python_version_tuple()[:2]
    functions = {"figures": figures, "code": code, "python": ".".join(python)}
    return {"probes": predicted} | ({"functions": functions} if code else {})


def _sums(network: Network) -> dict[str, float]:
    """A number for each array, which changes if any value does or if two change places."""
    sums = {}
    for key, field in FIELDS.items():
        if field.dtype and (values := field.get(network)) is not None:
            flat = np.nan_to_num(values.real + values.imag, neginf=0, posinf=0).ravel()
            sums[key] = float(abs(flat) @ np.random.default_rng(0).random(len(flat)))
    return sums


def changed_function(stored: Mapping[str, Any], now: Mapping[str, Any]) -> str | None:
    """The first that differs between the settings of two sweeps."""
    for key, figure in now["probes"].items():
        if not math.isclose(stored["probes"][key], figure, rel_tol=1e-5):
            return f"receiver {key.partition(' ')[2]!r}"
    if "functions" not in stored:  # An earlier release wrote it, or it has none.
        return None
    theirs, ours = stored["functions"], now.get("functions", {"figures": {}, "code": {}})
    if theirs["python"] == ours.get("python", theirs["python"]):  # Each has its own bytecode.
        for label in theirs["code"] | ours["code"]:
            if theirs["code"].get(label) != ours["code"].get(label):
                return str(label)
    for key in theirs["figures"] | ours["figures"]:
        pair = (figures.get(key, math.nan) for figures in (theirs["figures"], ours["figures"]))
        if not math.isclose(*pair, rel_tol=1e-5):
            return str(key.split(" ", 2)[2])
    return None
