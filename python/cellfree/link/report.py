# SPDX-License-Identifier: GPL-3.0-or-later
"""One receiver's figures on one drop, in the form that runs and sweeps share."""

from collections.abc import Iterable, Mapping
from typing import Any

from .. import cellfree_python as native
from ..model.coding import Coding
from .receivers import KINDS, ReceiverSpec

Report = dict[str, Any]
COSTS = ("multiplications", "fronthaul")
DELIVERY_MEANS = ("goodput", "bler", "passes")
DELIVERY_COUNTS = ("slots", "warm_up_slots", "transport_blocks", "block_errors", "lost_blocks")
DELIVERY_BY_USER = ("user_goodput", "user_bler", "user_mcs")
DELIVERY_KEYS = DELIVERY_MEANS + DELIVERY_COUNTS + DELIVERY_BY_USER
# By default a coded link runs for this many slots after any warm-up.
MEASURED_SLOTS = 25


def receiver_report(
    spec: ReceiverSpec,
    figures: Mapping[str, native.Figures | None],
    aps_selected: float | None,
    counts: Mapping[str, int],
    adaptation: dict[str, Any] | None,
    errors: dict[str, Any] | None,
    cost: dict[str, float] | None,
    delivery: Mapping[str, Any] | None = None,
) -> Report:
    """`delivery` is a goodput meter's average, on a coded link."""
    means = {kind: figures.get(kind) for kind in KINDS}
    return {
        "spec": spec.text,
        "settings": spec.all_settings,
        "sum_se": {kind: mean and mean.sum_se for kind, mean in means.items()},
        **{key: delivery and delivery[key] for key in DELIVERY_KEYS},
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


def coded_blocks(coding: Coding, blocks_per_slot: int) -> int:
    """The default length of a coded run or drop."""
    return (coding.warm_up_slots + MEASURED_SLOTS) * blocks_per_slot


def sharing_notes(coding: Coding | None, receivers: int) -> list[str]:
    if not (coding and coding.needs_feedback and receivers > 1):
        return []
    cause = "link adaptation" if coding.adapts else "HARQ"
    return [f"{cause} gives each receiver its own transmissions, on the same fading and noise"]


def warm_up_notes(coding: Coding | None, reports: Iterable[Report]) -> list[str]:
    if not (coding and coding.adapts and any(r["warm_up_slots"] == 0 for r in reports)):
        return []
    return [
        f"link adaptation takes {coding.warm_up_slots} slots to settle, and this was too short to "
        "leave them out; goodput and BLER include the warm-up"
    ]
