# SPDX-License-Identifier: GPL-3.0-or-later
"""One receiver's figures on one drop, in the form that runs and sweeps share."""

from collections.abc import Mapping
from typing import Any

from .. import cellfree_python as native
from .receivers import KINDS, ReceiverSpec

Report = dict[str, Any]
COSTS = ("multiplications", "fronthaul")


def receiver_report(
    spec: ReceiverSpec,
    figures: Mapping[str, native.Figures | None],
    aps_selected: float | None,
    counts: Mapping[str, int],
    adaptation: dict[str, Any] | None,
    errors: dict[str, Any] | None,
    cost: dict[str, float] | None,
) -> Report:
    means = {kind: figures.get(kind) for kind in KINDS}
    return {
        "spec": spec.text,
        "settings": spec.all_settings,
        "sum_se": {kind: mean and mean.sum_se for kind, mean in means.items()},
        "aps_selected": aps_selected,
        **(cost or dict.fromkeys(COSTS)),
        "ber": errors and errors["ber"],
        "errors": errors,
        "user_se": {kind: mean and mean.user_se.tolist() for kind, mean in means.items()},
        "user_sinr_db": {kind: mean and mean.sinr_db.tolist() for kind, mean in means.items()},
        "adaptation": adaptation,
        "counts": dict(counts),
    }


def notices(counts: Mapping[str, int]) -> list[str]:
    return [notice for event, notice in native.notices.items() if counts.get(event)]
