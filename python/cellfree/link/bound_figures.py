# SPDX-License-Identifier: GPL-3.0-or-later
"""The use-and-then-forget bound in a receiver's report. It needs the network, but no samples."""

from collections.abc import Collection, Iterable, Sequence

import numpy as np

from .. import cellfree_python as native
from ..model.checks import refusal
from ..model.network import Network
from .receivers import ALL_KINDS, KINDS, ReceiverSpec
from .report import Report
from .uatf import bound_obstacle, uatf_bound, usual_blocks, why_no_bound

# A network that changes is looked at so often, at even distances.
MOMENTS = 8
MOST_BLOCKS = 50_000


def checked_kinds(kinds: Iterable[str] | str | None) -> list[str]:
    given = [kinds] if isinstance(kinds, str) or not isinstance(kinds, Iterable | None) else kinds
    for kind in (listed := list(given or ())):
        if kind not in ALL_KINDS:
            raise refusal("kind", kind, f"one of {', '.join(ALL_KINDS)}")
    return list(dict.fromkeys(listed))


def require_direction(kinds: Iterable[str], specs: Collection[ReceiverSpec]) -> None:
    """Refuses a kind that belongs to a direction which none of these has."""
    known = {"uatf", *(kind for spec in specs for kind in spec.usual_kinds)}
    for kind in (kind for kind in kinds if kind not in known):
        needed = "uplink" if kind in KINDS else "downlink"
        raise ValueError(f"the kind {kind} needs direction = {needed} or both")


def shows_bound(spec: ReceiverSpec, kinds: Collection[str], obstacle: str) -> bool:
    return ("uatf" in kinds or spec.is_distributed) and not why_no_bound(spec, obstacle)


def bound_notes(specs: Iterable[ReceiverSpec], kinds: Collection[str], obstacle: str) -> list[str]:
    """Why some receivers lack the bound that was asked for."""
    reasons = (why_no_bound(spec, obstacle) for spec in specs if "uatf" in kinds)
    return [reason for reason in reasons if reason]


def same_bound_notes(drops: Sequence[Report]) -> list[str]:
    """The bound depends on the network alone, so drops of one network do not sample it anew."""
    bounds = {report["sum_se"].get("uatf") for report in drops}
    if len(drops) < 2 or len(bounds) > 1 or None in bounds:
        return []
    return ["all drops have the same uatf bound, so its interval leaves out its own sampling error"]


def networks_during(network: Network, blocks: int) -> list[Network]:
    """At even distances. A network that holds for several of them is the same object."""
    period = network.update_blocks or max(blocks, 1)
    epochs = [blocks * (2 * index + 1) // (2 * MOMENTS) // period for index in range(MOMENTS)]
    made = {epoch: network.at(epoch * period) for epoch in dict.fromkeys(epochs)}
    return [made[epoch] for epoch in epochs]


def with_bound(
    report: Report, spec: ReceiverSpec, kinds: Collection[str], networks: list[Network]
) -> Report:
    """`networks` is from `networks_during`. Unasked, only distributed receivers get the kind."""
    bound = None
    if shows_bound(
        spec, kinds, bound_obstacle(networks[0].plays_paths, networks[0].links_per_user)
    ):
        distinct = {id(network): network for network in networks}
        blocks = min(report["counts"]["blocks"], MOST_BLOCKS) // len(distinct)
        sinr = {
            key: uatf_bound(network, spec, max(blocks, usual_blocks(network))).sinr
            for key, network in distinct.items()
        }
        tally = native.Tally(networks[0].size, "uatf")
        tally.add(np.array([sinr[id(network)] for network in networks], np.float32))
        bound = tally.average()
    elif "uatf" not in kinds or spec.is_precoder:
        return report
    values = {
        "sum_se": bound and bound.sum_se,
        "user_se": bound and bound.user_se.tolist(),
        "user_sinr_db": bound and bound.sinr_db.tolist(),
    }
    return report | {key: report[key] | {"uatf": value} for key, value in values.items()}
