# SPDX-License-Identifier: GPL-3.0-or-later
"""The drops of one receiver at one point of a sweep, and their statistics."""

from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...link.receivers import KINDS, ReceiverSpec
from ...link.report import COSTS, DELIVERY_BY_USER, DELIVERY_KEYS, DELIVERY_MEANS, Report
from .statistics import mean_interval, positive_interval, quantile_interval

QUANTILES = {"user_se_p5": 0.05, "user_se_median": 0.5}
Row = dict[str, Any]
_TOTALS = ("transport_blocks", "block_errors", "lost_blocks")
DELIVERY_COLUMNS = (
    *("goodput", "goodput_ci95", "bler", "bler_ci95", "passes", "passes_ci95"),
    *("mcs", "user_goodput_p5", "slots", "warm_up_slots", *_TOTALS),
)


@dataclass(frozen=True)
class Series:
    """One receiver at one point, over the drops."""

    receiver: str
    """As given to the sweep, less any varied keys."""
    spec: ReceiverSpec
    """With the varied keys written in."""
    vary: dict[str, Any]
    drops: dict[int, Report]
    user_names: list[str] | None = None
    """From the user sites' file; empty texts if only other points have names."""

    @property
    def kinds(self) -> list[str]:
        first = next(iter(self.drops.values()))
        return [kind for kind in KINDS if first["sum_se"][kind] is not None]

    @property
    def is_coded(self) -> bool:
        return next(iter(self.drops.values())).get("goodput") is not None

    @property
    def aps_selected(self) -> float:
        return float(np.mean([report["aps_selected"] for report in self.drops.values()]))

    def cost(self) -> Row:
        """Per data symbol time; None from a folder whose drops do not have it."""
        columns = {key: [report.get(key) for report in self.drops.values()] for key in COSTS}
        return {
            key: None if None in v else float(np.mean(np.array(v))) for key, v in columns.items()
        }

    def values(self, figure: str, kind: str | None = None) -> NDArray[np.float64]:
        """The figure "sum_se" as [drop], or "user_se" or "user_sinr_db" as [drop, user].

        A coded link's figures, such as "goodput", "bler" and "user_mcs", have no `kind`.
        """
        if figure in DELIVERY_KEYS:
            if not self.is_coded:
                raise ValueError(f"{self.spec.text} has no {figure}, which needs coding = ldpc")
            return np.array([report[figure] for report in self.drops.values()])
        if figure not in ("sum_se", "user_se", "user_sinr_db"):
            raise ValueError(
                f"figure = {figure!r}: must be sum_se, user_se or user_sinr_db; or with coding, "
                f"one of {', '.join(DELIVERY_KEYS)}"
            )
        if kind not in self.kinds:
            raise ValueError(f"{self.spec.text} has no {kind} figure, only {', '.join(self.kinds)}")
        return np.array([report[figure][kind] for report in self.drops.values()])

    def statistics(self, kind: str) -> Row:
        sum_se, user_se = self.values("sum_se", kind), self.values("user_se", kind)
        row: Row = {"sum_se": float(sum_se.mean()), "sum_se_ci95": mean_interval(sum_se)}
        for name, level in QUANTILES.items():
            row[name] = float(np.quantile(user_se, level))
            row[f"{name}_ci95"] = quantile_interval(user_se, level)
        row["mean_sinr_db"] = float(
            10 * np.log10(np.mean(10 ** (self.values("user_sinr_db", kind) / 10)))
        )
        return row

    def counts(self) -> Counter[str]:
        return sum((Counter(report["counts"]) for report in self.drops.values()), Counter[str]())

    def adaptation(self) -> dict[str, float] | None:
        """Means over drops. The choice and `reached` are those of each drop's last search."""
        reports = [r["adaptation"] for r in self.drops.values() if r.get("adaptation")]
        return {k: float(np.mean([r[k] for r in reports])) for k in reports[0]} if reports else None

    def errors(self) -> Row | None:
        """Counts are totals. Rates are means over drops, so that a long drop weighs no more."""
        reports = [report["errors"] for report in self.drops.values() if report.get("errors")]
        if not reports:
            return None
        columns = {key: np.array([report[key] for report in reports]) for key in reports[0]}
        row: Row = {
            k: int(v.sum()) if v.dtype.kind == "i" else float(v.mean()) for k, v in columns.items()
        }
        return row | {"ber_ci95": positive_interval(columns["ber"])}

    def delivery(self) -> Row:
        """Means over drops, and totals of the transport blocks. Without coding all are None."""
        row: Row = dict.fromkeys(DELIVERY_COLUMNS)
        if not self.is_coded:
            return row
        for name in DELIVERY_MEANS:
            row[name] = float(self.values(name).mean())
            row[f"{name}_ci95"] = positive_interval(
                self.values(name), 1 if name == "bler" else None
            )
        return row | {
            "mcs": float(self.values("user_mcs").mean()),
            "user_goodput_p5": float(np.quantile(self.values("user_goodput"), 0.05)),
            "slots": float(self.values("slots").mean()),
            "warm_up_slots": int(self.values("warm_up_slots").min()),
            **{name: int(self.values(name).sum()) for name in _TOTALS},
        }

    def summary(self) -> Row:
        """In the form of `cellfree sweep --json`."""
        by_kind = {kind: self.statistics(kind) for kind in self.kinds}
        names, errors = next(iter(by_kind.values())), self.errors()
        return {
            "spec": self.spec.text,
            "receiver": self.receiver,
            "vary": self.vary,
            "settings": self.spec.all_settings,
            "drops": len(self.drops),
            **{name: {kind: by_kind.get(kind, {}).get(name) for kind in KINDS} for name in names},
            **self.delivery(),
            **{
                name: self.values(name).mean(0).tolist() if self.is_coded else None
                for name in DELIVERY_BY_USER
            },
            "aps_selected": self.aps_selected,
            **self.cost(),
            "ber": errors and errors["ber"],
            "errors": errors,
            "stopped_by": dict(Counter(report["stopped_by"] for report in self.drops.values())),
            "adaptation": self.adaptation(),
            "counts": dict(self.counts()),
        }
