# SPDX-License-Identifier: GPL-3.0-or-later
"""The drops of one receiver at one point of a sweep, and their statistics."""

from collections import Counter
from collections.abc import Container, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...link.receivers import ALL_KINDS, ReceiverSpec
from ...link.report import (
    BY_KIND,
    COSTS,
    DELIVERY_BY_USER,
    DELIVERY_KEYS,
    DELIVERY_MEANS,
    POWER_FIGURES,
    RATE_KEYS,
    Report,
)
from .statistics import mean_interval, positive_interval, quantile_interval

QUANTILE_LEVELS = {"p5": 0.05, "median": 0.5}
QUANTILES = {f"user_se_{name}": level for name, level in QUANTILE_LEVELS.items()}
Row = dict[str, Any]
_TOTALS = ("transport_blocks", "block_errors", "lost_blocks")
DELIVERY_COLUMNS = (
    *("goodput", "goodput_ci95", "bler", "bler_ci95", "passes", "passes_ci95"),
    *("mcs", "user_goodput_p5", "slots", "warm_up_slots", *_TOTALS),
)
RATE_COLUMNS = (
    *("llr_rate", "llr_rate_ci95", "llr_rate_ceiling"),
    *(f"user_llr_rate_{name}{end}" for name in QUANTILE_LEVELS for end in ("", "_ci95")),
)


@dataclass(frozen=True)
class Series:
    """One receiver at one point, over the drops."""

    receiver: str
    """As given to the sweep, less any varied keys. Beside an uplink, "(downlink)" follows."""
    spec: ReceiverSpec
    """With the varied keys written in."""
    vary: dict[str, Any]
    drops: dict[int, Report]
    user_names: list[str] | None = None
    """From the user sites' file; empty texts if only other points have names."""
    notes: list[str] = field(default_factory=list)
    """What a reader of its figures should know."""
    relevant: frozenset[str] | None = None
    """The varied keys that its scenario or its receiver takes; None for all."""
    _statistics: dict[str, Row] = field(default_factory=dict, init=False, repr=False, compare=False)

    @property
    def kinds(self) -> list[str]:
        first = next(iter(self.drops.values()))
        return [kind for kind in ALL_KINDS if first["sum_se"].get(kind) is not None]

    def shown_kinds(self, asked: Sequence[str] = ()) -> list[str]:
        """Those of the `asked` that it has. Unasked, it is the one by which it should be judged."""
        if asked:
            return [kind for kind in asked if kind in self.kinds]
        return ["uatf"] if self.spec.is_distributed and "uatf" in self.kinds else self.kinds[:1]

    def setting(self, but: Container[str] = ()) -> dict[str, Any]:
        """The varied values that matter to it."""
        keys = self.vary if self.relevant is None else self.relevant
        return {key: value for key, value in self.vary.items() if key in keys and key not in but}

    @property
    def is_coded(self) -> bool:
        return next(iter(self.drops.values())).get("goodput") is not None

    @property
    def carried(self) -> str | None:
        """The figure for what its constellation carries; None with Gaussian symbols."""
        has_ceiling = next(iter(self.drops.values())).get("llr_rate_ceiling") is not None
        return "goodput" if self.is_coded else "llr_rate" if has_ceiling else None

    @property
    def aps_selected(self) -> float | None:
        """None for a registered receiver."""
        return self._mean("aps_selected")

    def has(self, figure: str) -> bool:
        return all(report.get(figure) is not None for report in self.drops.values())

    def has_energy(self, kind: str | None) -> bool:
        """Drops that an earlier release has stored lack it."""
        reports = self.drops.values()
        return all(r.get("energy_efficiency", {}).get(kind) is not None for r in reports)

    def energy(self, kind: str) -> Row:
        if not self.has_energy(kind):
            return dict.fromkeys(["energy_efficiency", "energy_efficiency_ci95"])
        per_drop = self.values("energy_efficiency", kind)
        return {
            "energy_efficiency": float(per_drop.mean()),
            "energy_efficiency_ci95": positive_interval(per_drop),
        }

    def cost(self) -> Row:
        """Per data symbol time; None where it is not known."""
        return {key: self._mean(key) for key in COSTS}

    def ap_power(self) -> Row:
        """Means over drops; None on the uplink."""
        return {key: self._mean(key) for key in POWER_FIGURES}

    def _mean(self, figure: str) -> float | None:
        if not self.has(figure):
            return None
        return float(np.mean([report[figure] for report in self.drops.values()]))

    def values(self, figure: str, kind: str | None = None) -> NDArray[np.float64]:
        """The figure "user_se" or "user_sinr_db" as [drop, user], or else as [drop] "sum_se",
        "min_user_se" or "energy_efficiency", whose kind may also be "llr_rate" or "goodput".

        "ber", "llr_rate", "user_llr_rate" and a coded link's figures, such as "goodput", "bler"
        and "user_mcs", have no `kind`. Nor has a precoder's "ap_power_mw", which is [drop, ap].
        """
        if figure in ("ber", *DELIVERY_KEYS, *RATE_KEYS):
            if not self.has(figure):
                needs = "coding = ldpc" if figure in DELIVERY_KEYS else "an uncoded constellation"
                raise ValueError(f"{self.spec.text} has no {figure}, which needs {needs}")
            return np.array([report[figure] for report in self.drops.values()])
        if figure in ("ap_power_mw", *POWER_FIGURES) and self.spec.is_precoder:
            return np.array([report[figure] for report in self.drops.values()])
        if figure == "min_user_se":
            return np.asarray(self.values("user_se", kind).min(axis=1))
        if figure not in BY_KIND:
            raise ValueError(
                f"figure = {figure!r}: must be min_user_se, {', '.join(BY_KIND)}; with a "
                "constellation, ber, llr_rate or user_llr_rate; or with coding, "
                f"one of {', '.join(DELIVERY_KEYS)}"
            )
        if figure == "energy_efficiency":
            if not self.has_energy(kind):
                raise ValueError(f"{self.spec.text} has no {kind} energy efficiency in some drops")
        elif kind not in self.kinds:
            raise ValueError(f"{self.spec.text} has no {kind} figure, only {', '.join(self.kinds)}")
        return np.array([report[figure][kind] for report in self.drops.values()])

    def statistics(self, kind: str) -> Row:
        if kind not in self._statistics:  # Every panel of every plot asks for them.
            self._statistics[kind] = self._make_statistics(kind)
        return dict(self._statistics[kind])

    def _make_statistics(self, kind: str) -> Row:
        sum_se, user_se = self.values("sum_se", kind), self.values("user_se", kind)
        row: Row = {"sum_se": float(sum_se.mean()), "sum_se_ci95": mean_interval(sum_se)}
        row |= _quantiles("user_se", user_se)
        row["mean_sinr_db"] = float(
            10 * np.log10(np.mean(10 ** (self.values("user_sinr_db", kind) / 10)))
        )
        return row

    def carried_statistics(self) -> Row:
        """The same for the `carried` figure, as far as the drops have it."""
        row: Row = {}
        if (name := self.carried) and self.has(name):
            per_drop, ceiling = self.values(name), self._mean(f"{name}_ceiling")
            row = {
                name: float(per_drop.mean()),
                f"{name}_ci95": positive_interval(per_drop, ceiling),
            }
        if self.has(by_user := f"user_{name}"):
            row |= _quantiles(by_user, self.values(by_user))
        return row

    def rates(self) -> Row:
        """The LLR rates. Without an uncoded constellation all are None."""
        known = self.carried_statistics() | {"llr_rate_ceiling": self._mean("llr_rate_ceiling")}
        return {name: known.get(name) for name in RATE_COLUMNS}

    def counts(self) -> Counter[str]:
        total = Counter[str]()
        for report in self.drops.values():
            total.update(report["counts"])
        return total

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
        kinds = [
            *self.spec.usual_kinds,
            *{"uatf"} & next(iter(self.drops.values()))["sum_se"].keys(),
        ]
        energy = {kind: self.energy(kind) for kind in [*kinds, *filter(None, [self.carried])]}
        return {
            "spec": self.spec.text,
            "receiver": self.receiver,
            "direction": self.spec.direction,
            "vary": self.vary,
            "settings": self.spec.all_settings,
            "drops": len(self.drops),
            **self.rates(),
            **self.delivery(),
            **{name: {kind: by_kind.get(kind, {}).get(name) for kind in kinds} for name in names},
            **{name: {kind: energy[kind][name] for kind in energy} for name in energy[kinds[0]]},
            **{
                name: self.values(name).mean(0).tolist() if self.is_coded else None
                for name in DELIVERY_BY_USER
            },
            "aps_selected": self.aps_selected,
            **self.cost(),
            **(self.ap_power() if self.spec.is_precoder else {}),
            "ber": errors and errors["ber"],
            "errors": errors,
            "stopped_by": dict(Counter(report["stopped_by"] for report in self.drops.values())),
            "adaptation": self.adaptation(),
            "counts": dict(self.counts()),
        }


def _quantiles(figure: str, by_user: NDArray[np.float64]) -> Row:
    row: Row = {}
    for name, level in QUANTILE_LEVELS.items():
        row[f"{figure}_{name}"] = float(np.quantile(by_user, level))
        row[f"{figure}_{name}_ci95"] = quantile_interval(by_user, level)
    return row
