# SPDX-License-Identifier: GPL-3.0-or-later
"""One receiver's figures on one drop, in the form that runs and sweeps share."""

import math
import statistics
from collections.abc import Container, Iterable, Mapping, Sequence
from typing import Any

from .. import cellfree_python as native
from ..model.coding import Coding
from ..model.modulation import gaussian
from .receivers import LinkFormat, ReceiverSpec

Report = dict[str, Any]
BY_KIND = ("sum_se", "user_se", "user_sinr_db", "energy_efficiency")
"""The keys of a drop's report that have a value for each kind."""
COSTS = ("multiplications", "fronthaul")
POWER_FIGURES = ("mean_ap_power_mw", "highest_ap_power_mw", "peak_ap_power_mw")
RATE_KEYS = ("llr_rate", "llr_rate_ceiling", "user_llr_rate")
DELIVERY_MEANS = ("goodput", "bler", "passes")
DELIVERY_COUNTS = ("slots", "warm_up_slots", "transport_blocks", "block_errors", "lost_blocks")
DELIVERY_BY_USER = ("user_goodput", "user_bler", "user_mcs")
DELIVERY_KEYS = DELIVERY_MEANS + DELIVERY_COUNTS + DELIVERY_BY_USER
# By default a coded link runs for this many slots after any warm-up.
MEASURED_SLOTS = 25
LLR_RATE_CAPTION = (
    "the LLR rate is what a good code could carry on this constellation; no link passes the ceiling"
)
GAUSSIAN_SE_CAPTION = (
    "the SE is what Gaussian symbols would carry at the same SINR; this link's QAM carries less"
)
IDEAL_CAPTION = "ideal is not delivered: it assumes that all interference is gone"
UATF_CAPTION = (
    "the kind uatf is the use-and-then-forget bound, for perfect radios and a decoder that knows "
    "only the mean gain"
)
DOWNLINK_CAPTIONS = {
    "achieved": "achieved is what the users get from their symbols with the gain that they know",
    "hardening": "hardening is the bound for users who know only their true mean gain",
    "genie": "on the downlink, measured and genie are for users who know each block's true gain",
}
KIND_CAPTIONS = {"ideal": IDEAL_CAPTION, "uatf": UATF_CAPTION, **DOWNLINK_CAPTIONS}
# Over fewer blocks, the hardening bound comes out a few percent too high.
AMPLE_DOWNLINK_BLOCKS = 100
KIND_WORDS = {"uatf": "UatF bound", "hardening": "hardening bound", "genie": "genie-aided"}
KIND_WORDS |= {"llr_rate": "of the LLR rate", "goodput": "of the goodput"}


def receiver_report(
    spec: ReceiverSpec,
    figures: Mapping[str, native.Figures | None],
    aps_selected: float | None,
    counts: Mapping[str, int],
    adaptation: dict[str, Any] | None,
    errors: dict[str, Any] | None,
    cost: Mapping[str, float] | None,
    delivery: Mapping[str, Any] | None = None,
    rates: Mapping[str, Any] | None = None,
) -> Report:
    """`delivery` is a goodput meter's average, on a coded link. `rates` is from `llr_rates`."""
    means = {kind: figures.get(kind) for kind in spec.usual_kinds}
    return {
        "spec": spec.text,
        "direction": spec.direction,
        "settings": spec.all_settings,
        **(rates or dict.fromkeys(RATE_KEYS)),
        **{key: delivery and delivery[key] for key in DELIVERY_KEYS},
        "sum_se": {kind: mean and mean.sum_se for kind, mean in means.items()},
        # A registered function is given all APs, whichever of them it uses.
        "aps_selected": None if spec.has_own_combiner else aps_selected,
        **{key: cost[key] if cost and not math.isnan(cost[key]) else None for key in COSTS},
        "ber": errors and errors["ber"],
        "errors": errors,
        "user_se": {kind: mean and mean.user_se.tolist() for kind, mean in means.items()},
        "user_sinr_db": {kind: mean and mean.sinr_db.tolist() for kind, mean in means.items()},
        "adaptation": adaptation,
        "counts": dict(counts),
    }


def power_report(meter: Any) -> Report:
    """What a precoder's report has besides, from a downlink meter."""
    means, peaks = meter.mean_power_mw(), meter.peak_power_mw()
    figures = [statistics.fmean(means), max(means), max(peaks)] if means else [None] * 3
    return {"ap_power_mw": means, **dict(zip(POWER_FIGURES, figures, strict=True))}


def sends_qam(link: LinkFormat) -> bool:
    return link.is_coded or not gaussian(link.modulation)


def llr_rates(
    link: LinkFormat, errors: Mapping[str, Any] | None, by_user: Iterable[Mapping[str, Any]] = ()
) -> dict[str, Any]:
    """What an uncoded constellation carries and could carry, from any error figures."""
    if link.is_coded or gaussian(link.modulation):
        return dict.fromkeys(RATE_KEYS)
    if errors and errors["bits"]:  # The modulation may have changed on the way.
        rate, user_rates = errors["llr_rate"], [user["llr_rate"] for user in by_user]
        bits = errors["bits"] / errors["symbols"]
    else:
        rate, user_rates = None, []
        names = [link.modulation] if isinstance(link.modulation, str) else list(link.modulation)
        bits = statistics.fmean(math.log2(len(p)) for p in native.constellation_points(names))
    ceiling = bits * link.size.users * link.size.data_symbols / link.tau_c
    return dict(zip(RATE_KEYS, [rate, ceiling, user_rates or None], strict=True))


def captions(link: LinkFormat, reports: Iterable[Report]) -> list[str]:
    """What a reader must know, so as not to take one of these figures for another."""
    kinds = {kind for r in reports for kind, se in r["sum_se"].items() if se is not None}
    return (
        [LLR_RATE_CAPTION] * (sends_qam(link) and not link.is_coded)
        + [GAUSSIAN_SE_CAPTION] * sends_qam(link)
        + [caption for kind, caption in KIND_CAPTIONS.items() if kind in kinds]
    )


def only_of(kinds: Container[str], notes: Iterable[str]) -> list[str]:
    """Without the captions of other kinds than these."""
    kind_of = {caption: kind for kind, caption in KIND_CAPTIONS.items()}
    return [note for note in notes if note not in kind_of or kind_of[note] in kinds]


def path_counts(blocks: int, stages: Sequence[Mapping[str, int]]) -> dict[str, int]:
    """Every event's count, from those of the stages between the users and a receiver's meter.

    Several stages may notice the same block, so each count is that of the one that saw most.
    """
    events = {event: max(stage.get(event, 0) for stage in stages) for event in native.notices}
    return {"blocks": blocks} | events


def notices(counts: Mapping[str, int]) -> list[str]:
    return list(dict.fromkeys(text for event, text in native.notices.items() if counts.get(event)))


def coded_blocks(coding: Coding, blocks_per_slot: int) -> int:
    """The default length of a coded run or drop."""
    return (coding.warm_up_slots + MEASURED_SLOTS) * blocks_per_slot


def sharing_notes(coding: Coding | None, receivers: int) -> list[str]:
    if not (coding and coding.needs_feedback and receivers > 1):
        return []
    cause = "link adaptation" if coding.adapts else "HARQ"
    return [f"{cause} gives each receiver its own transmissions, on the same fading and noise"]


def few_blocks_notes(reports: Iterable[Report], update_blocks: int) -> list[str]:
    """`update_blocks` is 0 for a network that stays."""
    blocks = [r["counts"]["blocks"] for r in reports if r["sum_se"].get("hardening") is not None]
    if not blocks or min(*blocks, update_blocks or math.inf) >= AMPLE_DOWNLINK_BLOCKS:
        return []
    return [
        f"the hardening bound takes its means over fewer than {AMPLE_DOWNLINK_BLOCKS} blocks of "
        "one network, which makes it too high"
    ]


def warm_up_notes(coding: Coding | None, reports: Iterable[Report]) -> list[str]:
    if not (coding and coding.adapts and any(r["warm_up_slots"] == 0 for r in reports)):
        return []
    return [
        f"link adaptation takes {coding.warm_up_slots} slots to settle, and this was too short to "
        "leave them out; goodput and BLER include the warm-up"
    ]
