# SPDX-License-Identifier: GPL-3.0-or-later
"""Paired differences. Two series share their drops, so most of the drops' spread cancels."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...link.receivers import BESIDE_UPLINK
from ...model.checks import refusal, unknown
from .plan import Plan
from .series import QUANTILES, Row, Series
from .statistics import mean_interval, quantile_by_drop

_WITHOUT_KINDS = ("ber", "llr_rate", "goodput", "bler")
FIGURES = ("sum_se", "min_user_se", *QUANTILES, "energy_efficiency", *_WITHOUT_KINDS)


def checked_baseline(plan: Plan, against: Mapping[str, Any] | None) -> dict[str, Any]:
    """`against` has a "receiver", or varied values, or both. By default it is the first receiver,
    or if there is only one, the first values of the first varied keys."""
    if not against and len(plan.receivers) == 1:
        return {key: plan.vary[key][0] for group in plan.variation.groups[:1] for key in group}
    offered = {"receiver": plan.receivers, **plan.vary}
    for key, value in (against := against or {"receiver": plan.receivers[0]}).items():
        if key not in offered:
            raise unknown("varied key", key, plan.vary)
        if value not in offered[key]:
            raise refusal(f"the baseline's {key}", value, f"one of {offered[key]}")
    baseline = dict(against)
    for group in plan.variation.groups:  # The keys of a group move together.
        if named := [key for key in group if key in against]:
            rows = [p.values for p in plan.points if all(p.values[k] == against[k] for k in named)]
            if not rows:
                raise ValueError(f"no point has the baseline's values of {', '.join(named)}")
            baseline |= {key: rows[0][key] for key in group}
    return baseline


def pairs(series: Sequence[Series], baseline: dict[str, Any]) -> Iterator[tuple[Series, Series]]:
    """Each series, and the one that differs from it only by the baseline's values."""

    def place(one: Series) -> dict[str, Any]:
        """Beside an uplink, a precoder is compared with the baseline's precoder."""
        name = one.receiver.removesuffix(BESIDE_UPLINK)
        return {"receiver": name, **one.vary, BESIDE_UPLINK: name != one.receiver}

    by_place = {repr(place(one)): one for one in series}
    for one in series:
        other = by_place.get(repr(place(one) | baseline))
        if other and (other.receiver, other.setting()) != (one.receiver, one.setting()):
            yield one, other


def describe(baseline: Mapping[str, Any]) -> str:
    return ", ".join(v if key == "receiver" else f"{key} = {v}" for key, v in baseline.items())


def shared_kinds(one: Series, other: Series, figure: str, asked: Sequence[str]) -> list[str]:
    """Only figures of one kind are compared."""
    if figure in _WITHOUT_KINDS:
        return ["measured"] * (one.has(figure) and other.has(figure))
    both = [kind for kind in one.kinds if kind in other.kinds]
    if asked:
        return [kind for kind in asked if kind in both]
    usual = one.shown_kinds()
    return usual if usual == other.shown_kinds() else both[:1]


def difference(one: Series, other: Series, figure: str, kind: str) -> Row:
    """The mean of one minus the other, over the drops that both have finished."""
    if figure not in FIGURES:
        raise refusal("figure", figure, f"one of {', '.join(FIGURES)}")
    own, base = _by_drop(one, other, figure, kind), _by_drop(other, one, figure, kind)
    gaps = own - base
    return {
        "figure": figure,
        "kind": kind,
        "drops": len(gaps),
        "difference": float(gaps.mean()) if len(gaps) else None,
        "difference_ci95": mean_interval(gaps),
        "percent": float(100 * gaps.sum() / base.sum()) if base.any() else None,
    }


def _by_drop(one: Series, other: Series, figure: str, kind: str) -> NDArray[np.float64]:
    shared = np.isin([*one.drops], [*other.drops])
    if figure not in QUANTILES:
        return one.values(figure, kind)[shared]
    by_user = one.values("user_se", kind)[shared]
    return quantile_by_drop(by_user, QUANTILES[figure]) if shared.any() else np.zeros(0)
