# SPDX-License-Identifier: GPL-3.0-or-later
"""The words on a plot: those of the user, or else ours."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from ...link.custom import OPTIONS
from ...link.receivers import BESIDE_UPLINK
from ...link.report import KIND_WORDS
from ...scenario import KEYS
from .plan import Plan
from .series import Series

LABELS = {
    "sum_se": "Sum SE (bit/s/Hz)",
    "user_se": "SE per user (bit/s/Hz)",
    "user_se_p5": "5th percentile of user SE (bit/s/Hz)",
    "user_se_median": "Median user SE (bit/s/Hz)",
    "min_user_se": "Lowest user SE (bit/s/Hz)",
    "user_sinr_db": "SINR per user (dB)",
    "energy_efficiency": "Energy efficiency (Mbit/J)",
    "ber": "Bit error rate",
    "llr_rate": "Sum LLR rate (bit/s/Hz)",
    "user_llr_rate": "LLR rate per user (bit/s/Hz)",
    "user_llr_rate_p5": "5th percentile of user LLR rate (bit/s/Hz)",
    "user_llr_rate_median": "Median user LLR rate (bit/s/Hz)",
    "goodput": "Goodput (bit/s/Hz)",
    "user_goodput": "Goodput per user (bit/s/Hz)",
    "user_goodput_p5": "5th percentile of user goodput (bit/s/Hz)",
    "user_goodput_median": "Median user goodput (bit/s/Hz)",
    "bler": "Block error rate",
}
# The other keys' names already say what they are.
_KEY_WORDS = {
    "aps": "Number of APs",
    "users": "Number of users",
    "tau_c": "Symbols per coherence block",
    "tau_p": "Pilot symbols per block",
    "tau_u": "Uplink data symbols per block",
    "tau_d": "Downlink data symbols per block",
    "side_m": "Side of the area",
    "power_mw": "Transmit power",
    "snr_db": "SNR per link",
    "carrier_hz": "Carrier frequency",
    "rician_k_db": "Rician K-factor",
    "activity": "Probability that a user is active",
    "converter_bits": "Converter resolution",
    "fronthaul_bits": "Fronthaul resolution",
    "mu": "Selection per user, Mu",
    "theta": "Threshold θ",
    "stages": "Cancellation stages",
    "select": "AP selection",
    "refine": "Refinement",
    "turbo": "Turbo loop",
}
# A key ends with its unit, also that of a plugin if its author follows our custom.
_UNITS = {"m_s": "m/s", "w_per_gbit_s": "", "mw": "mW", "db": "dB", "hz": "Hz", "deg": "degrees"}
_UNITS |= {"w": "W"} | {unit: unit for unit in ("m", "s", "ppm", "samples")}


@dataclass(frozen=True)
class Look:
    """What the user has said about plots."""

    kinds: Sequence[str] = ()
    labels: Mapping[str, str] = field(default_factory=dict)
    groups: Sequence[tuple[str, ...]] = ()
    """The keys that vary together."""

    def group_of(self, key: str | None) -> tuple[str, ...]:
        return next((group for group in self.groups if key in group), (key,) if key else ())

    def key(self, name: str) -> str:
        """With its unit."""
        declared: Any = KEYS.get(name) or OPTIONS.get(name)
        suffix = next((suffix for suffix in _UNITS if name.endswith(f"_{suffix}")), "")
        unit = declared.unit if declared else _UNITS.get(suffix)
        words = name.removesuffix(f"_{suffix}").replace("_", " ")
        words = re.sub(r"\b(ap|snr|mcs|bler|fft|ldpc|los|dc)\b", lambda m: m[0].upper(), words)
        words = _KEY_WORDS.get(name, words[:1].upper() + words[1:])
        return self.labels.get(name, f"{words} ({unit})" if unit else words)

    def value(self, key: str, value: Any) -> str:
        """A label may name the value alone, or be like "scheme=mine"."""
        return self._label_of(key, value) or _typed(value)

    def _label_of(self, key: str, value: Any) -> str | None:
        alone = self.labels.get(value) if isinstance(value, str) else None
        return self.whole({key: value}) or alone

    def whole(self, values: Mapping[str, Any]) -> str | None:
        """A label for several values together, such as "aps=400, antennas_per_ap=1"."""
        wanted = _terms_of(values)
        return next((words for name, words in self.labels.items() if _terms(name) == wanted), None)

    def setting(self, values: Mapping[str, Any]) -> str:
        return self.whole(values) or ", ".join(
            self._label_of(key, value) or f"{self.labels.get(key, key)} = {self.value(key, value)}"
            for key, value in values.items()
        )

    def series(self, one: Series, but: Sequence[str] = (), is_alone: bool = False) -> str:
        """A receiver that `is_alone` needs no name."""
        typed = one.receiver.removesuffix(BESIDE_UPLINK)
        name = self.labels.get(typed, typed) + one.receiver.removeprefix(typed)
        name, setting = self.labels.get(one.receiver, name), self.setting(one.setting(but))
        return name if not setting else setting if is_alone else f"{name} ({setting})"

    def figure(self, name: str, kinds: Sequence[str], has_qam: bool) -> str:
        """With the kind, if there is only one. Otherwise the legend has them."""
        words = LABELS[name].replace("SE", "Gaussian SE") if has_qam else LABELS[name]
        if len(kinds) == 1:
            words = words.replace(" (", f", {KIND_WORDS.get(kinds[0], kinds[0])} (")
        return self.labels.get(name, words)


def label_notes(labels: Iterable[str], plan: Plan) -> list[str]:
    """On those that name nothing. They are no error, since one dict may serve several sweeps."""
    texts = [value for values in plan.vary.values() for value in values if isinstance(value, str)]
    return [
        f"the label for {name!r} names no receiver, varied key, value or figure of this sweep"
        for name in labels
        if name.removesuffix(BESIDE_UPLINK) not in (*plan.receivers, *plan.vary, *texts, *LABELS)
        and not any(_terms(name) <= _terms_of(point.values) for point in plan.points)
    ]


def _typed(value: Any) -> str:
    return "none" if value is None else str(value)


def _terms(name: str) -> set[str]:
    return {*re.sub(r"=None\b", "=none", name.replace(" ", "")).split(",")}


def _terms_of(values: Mapping[str, Any]) -> set[str]:
    return _terms(",".join(f"{key}={value}" for key, value in values.items()))
