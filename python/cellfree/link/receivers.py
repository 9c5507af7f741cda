# SPDX-License-Identifier: GPL-3.0-or-later
"""Receivers by name: `NAME[:key=value,...]`."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import Any, Protocol

from .. import cellfree_python as native
from ..model.checks import count_in, refusal
from ..model.literals import parse_literal, split_assignments
from ..model.modulation import gaussian
from ..model.network import Network
from ..model.ofdm import Ofdm
from . import custom

KINDS = ("measured", "predicted", "ideal")


class LinkFormat(Protocol):
    """What a receiver's settings are checked against. A network has it, and so has a scenario."""

    @property
    def size(self) -> native.Dimensions: ...
    @property
    def modulation(self) -> str | Sequence[str]: ...
    @property
    def ofdm(self) -> Ofdm | None: ...
    @property
    def estimate_error_db(self) -> float | None: ...


def receiver_keys(name: str) -> list[str]:
    if name in custom.BUILT_IN:
        return [*custom.BUILT_IN[name].keys, *custom.STAGE_KEYS]
    if name in custom.REGISTERED:
        return [*custom.parameters(custom.REGISTERED[name]), *custom.STAGE_KEYS]
    raise refusal("receiver", name, f"one of {', '.join([*custom.BUILT_IN, *custom.REGISTERED])}")


def split_spec(text: object) -> tuple[str, dict[str, str]]:
    """A spec's name, and its settings as typed."""
    if not isinstance(text, str):
        raise refusal("receiver", text, "text such as 'japsic:mu=50,stages=10'")
    name, colon, settings = text.partition(":")
    try:
        return name.strip(), split_assignments(settings.split(",") if colon else [])
    except ValueError as error:
        raise ValueError(f"receiver {text!r}: {error}") from None


def japsic_rule(rule: str, mu: int, theta: float, stages: int, schedule: str) -> dict[str, Any]:
    """JAPSIC's settings from a form that has a field for everything: those that the rule uses."""
    by_rule: dict[str, dict[str, Any]] = {
        "mu": {"mu": mu, "stages": stages},
        "theta": {"theta": theta, "stages": stages},
        "cluster": {"select": "cluster", "stages": stages},
        "adapt_mu": {"adapt": "mu"},
        "adapt_theta": {"adapt": "theta"},
    }
    if rule not in by_rule:
        raise refusal("rule", rule, f"one of {', '.join(by_rule)}")
    return by_rule[rule] | {"schedule": schedule}


@dataclass(frozen=True)
class Stages:
    """The keys of a spec that belong to the blocks around the combiner."""

    refine: int = 0
    estimator: str = "auto"
    tracking: bool = False

    @classmethod
    def take(cls, given: dict[str, str], link: LinkFormat) -> "Stages":
        """Removes its keys from `given`."""
        refine = count_in("refine", parse_literal(given.pop("refine", "0")), 0, native.max_refine)
        estimator = parse_literal(given.pop("estimator", "auto"))
        if estimator not in (None, *native.estimator_names):
            raise refusal("estimator", estimator, f"one of {', '.join(native.estimator_names)}")
        tracking = parse_literal(given.pop("tracking", "off"))
        if not isinstance(tracking, bool):
            raise refusal("tracking", tracking, "on or off")
        stages = cls(refine, str(estimator or "auto"), tracking)
        for key in ("refine", "estimator") if link.estimate_error_db is not None else ():
            if key in stages.changed():
                raise ValueError(f"{key} needs the estimator, which estimate_error_db replaces")
        if tracking and gaussian(link.modulation) and not (link.ofdm and any(link.ofdm.tones)):
            raise refusal("modulation", "gaussian", "a constellation for tracking=on")
        return stages

    def changed(self) -> dict[str, Any]:
        """Those that differ from their defaults."""
        return {key: value for key, value in asdict(self).items() if value != getattr(Stages, key)}


@dataclass(frozen=True)
class ReceiverSpec:
    """A receiver's name and settings, checked against a network or a scenario."""

    text: str
    name: str
    settings: dict[str, Any]
    """Defaults included."""
    weights: custom.Weights | None = None
    """The function of a registered receiver."""
    stages: Stages = field(default_factory=Stages)

    @classmethod
    def parse(cls, text: "str | ReceiverSpec", link: LinkFormat) -> "ReceiverSpec":
        if isinstance(text, ReceiverSpec):
            return text
        name, given = split_spec(text)
        keys = receiver_keys(name)
        try:
            for key in given:
                if key not in keys:
                    raise ValueError(f"{name} has no setting {key!r}; it takes {', '.join(keys)}")
            stages = Stages.take(given, link)
            weights = custom.REGISTERED.get(name)
            if weights:
                options = {key: parse_literal(value) for key, value in given.items()}
                return cls(text, name, custom.parameters(weights) | options, weights, stages)
            chosen = {key: _built_in_option(value) for key, value in given.items()}
            settings = custom.BUILT_IN[name].resolve(link.size, chosen)
            if "decisions" in settings and gaussian(link.modulation):
                raise refusal("modulation", "gaussian", "a constellation for decisions=soft")
            return cls(text, name, settings, None, stages)
        except ValueError as error:
            raise ValueError(f"receiver {text!r}: {error}") from None

    @property
    def all_settings(self) -> dict[str, Any]:
        return self.settings | self.stages.changed()

    def combiner_alone(self) -> "ReceiverSpec":
        return replace(self, stages=Stages())

    def whole_cost(
        self, network: Network, combiner: dict[str, float] | None
    ) -> dict[str, float] | None:
        """A combiner's cost. Refining and learning need every sample of every AP at the CPU."""
        learns = self.stages.estimator in ("learned", "ls") or network.gain_db is None
        if combiner is None or not (self.stages.refine or learns):
            return combiner
        return combiner | {"fronthaul": network.antennas * network.tau_c / network.data_symbols}

    def carries_bits(self, network: Network) -> bool:
        return not gaussian(network.modulation) and "measured" in self.kinds(network)

    def native_type(self) -> tuple[native.ReceiverType, dict[str, Any]]:
        """The C++ receiver and its options."""
        if self.weights is None:
            return custom.BUILT_IN[self.name], self.settings
        return custom.native_type(self.name, self.weights, self.settings), {}

    def kinds(self, network: native.NetworkBase) -> list[str]:
        receiver, _ = self.native_type()
        return [kind for kind in KINDS if receiver.gives(kind, network)]


def _built_in_option(text: str) -> object:
    # Their words, such as `off`, are choices and not truth values.
    value = parse_literal(text)
    return text if isinstance(value, bool | None) else value
