# SPDX-License-Identifier: GPL-3.0-or-later
"""Receivers by name: `NAME[:key=value,...]`."""

import math
from collections.abc import Container, Mapping, Sequence
from dataclasses import dataclass, field, make_dataclass, replace
from typing import Any, Protocol

from .. import cellfree_python as native
from ..model.checks import refusal
from ..model.literals import parse_literal, split_assignments
from ..model.modulation import gaussian
from ..model.network import Network
from ..model.ofdm import Ofdm
from . import custom
from .custom import OPTIONS

KINDS = ("measured", "predicted", "ideal")


class LinkFormat(Protocol):
    """What a receiver's settings are checked against. A network has it, and so has a scenario."""

    @property
    def size(self) -> native.Dimensions: ...
    @property
    def tau_c(self) -> int: ...
    @property
    def modulation(self) -> str | Sequence[str]: ...
    @property
    def ofdm(self) -> Ofdm | None: ...
    @property
    def is_coded(self) -> bool: ...
    @property
    def known_gains(self) -> bool: ...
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


def without_keys(text: str, keys: Container[str]) -> str:
    name, given = split_spec(text)
    kept = [f"{key}={value}" for key, value in given.items() if key not in keys]
    return text if len(kept) == len(given) else f"{name}:{','.join(kept)}".rstrip(":")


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


def _plain(key: str, value: object) -> object:
    """A declared option's value as Python has it, where on and off are truth values."""
    return value == "on" if OPTIONS[key].type == "flag" else value


def _declared(value: object) -> object:
    """The reverse. A truth value or None becomes the word for it."""
    if not isinstance(value, bool | None):
        return value
    return {True: "on", False: "off", None: "auto"}[value]


_StageKeys: Any = make_dataclass(
    "StageKeys",
    [(key, Any, _plain(key, OPTIONS[key].default)) for key in custom.STAGE_KEYS],
    frozen=True,
)


class Stages(_StageKeys):
    """The keys of a spec that belong to the stages around the combiner, as attributes."""

    @classmethod
    def take(cls, given: dict[str, str], link: LinkFormat) -> "Stages":
        """Removes its keys from `given`."""
        keys = [key for key in custom.STAGE_KEYS if key in given]
        options = {key: _typed_option(key, given.pop(key)) for key in keys}
        plan = _plan(custom.BUILT_IN["mmse"], options, link)  # It takes all stages, and adds none.
        return cls(**{key: _plain(key, v) for stage in plan.values() for key, v in stage.items()})

    def changed(self) -> dict[str, Any]:
        """Those that differ from their defaults."""
        return {key: value for key, value in vars(self).items() if value != getattr(Stages, key)}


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
            if weights := custom.REGISTERED.get(name):
                own = {key: parse_literal(value) for key, value in given.items()}
                spec = cls(text, name, custom.parameters(weights) | own, weights, stages)
            else:
                options = {key: _typed_option(key, value) for key, value in given.items()}
                settings = _plan(custom.BUILT_IN[name], options, link)["combiner"]
                spec = cls(text, name, settings, None, stages)
            spec.chain(link)  # The stages must suit each other too.
            return spec
        except ValueError as error:
            raise ValueError(f"receiver {text!r}: {error}") from None

    @property
    def all_settings(self) -> dict[str, Any]:
        return self.settings | self.stages.changed()

    def chain(self, link: LinkFormat) -> dict[str, dict[str, Any]]:
        """The receiver's stages by name and in order, each with its options."""
        return _plan(*self.native_chain(), link)

    def native_chain(self) -> tuple[native.ReceiverType, dict[str, Any]]:
        """The C++ receiver, and the options of all its stages."""
        receiver, options = self.native_type()
        return receiver, options | {k: _declared(v) for k, v in self.stages.changed().items()}

    @property
    def is_linear(self) -> bool:
        """Whether its symbols are a block's weights times the samples."""
        decides = "decisions" in self.native_type()[1] or self.stages.tracking
        return self.native_type()[0].is_linear and not decides

    def combiner_alone(self) -> "ReceiverSpec":
        return replace(self, stages=Stages())

    @property
    def needs_all_samples(self) -> bool:
        """Whether it refines or learns, for which the CPU needs every sample of every AP."""
        stages = self.stages
        return bool(stages.refine or stages.turbo or stages.estimator in ("learned", "ls"))

    def whole_cost(
        self, network: Network, combiner: Mapping[str, float] | None
    ) -> dict[str, float] | None:
        """From a combiner's cost. What a registered function needs is not known, and is NaN."""
        if combiner is None:
            return None
        cost = {key: math.nan if self.weights else value for key, value in combiner.items()}
        if self.needs_all_samples or not network.known_gains:
            cost["fronthaul"] = network.antennas * network.tau_c / network.data_symbols
        return cost

    def require_symbols(self, network: Network) -> None:
        if "measured" not in self.kinds(network):
            raise ValueError(
                f"receiver {self.text!r} is only a bound, and has no symbols to decode"
            )

    def carries_bits(self, network: Network) -> bool:
        """Whether its symbols are uncoded points of the network's constellation."""
        is_mapped = not (network.is_coded or gaussian(network.modulation))
        return is_mapped and "measured" in self.kinds(network)

    def native_type(self) -> tuple[native.ReceiverType, dict[str, Any]]:
        """The C++ receiver and its options."""
        if self.weights is None:
            return custom.BUILT_IN[self.name], self.settings
        return custom.native_type(self.name, self.weights, self.settings), {}

    def kinds(self, network: native.NetworkBase, decodes: bool = True) -> list[str]:
        """On a coded network, only a receiver that `decodes` has the grants' constellations."""
        receiver, _ = self.native_type()
        return [kind for kind in KINDS if receiver.gives(kind, network, decodes)]


def _typed_option(key: str, text: str) -> object:
    value = _declared(literal := parse_literal(text))
    return value if value is literal or value in OPTIONS[key].choices else text


def _plan(
    receiver: native.ReceiverType, options: dict[str, Any], link: LinkFormat
) -> dict[str, dict[str, Any]]:
    stages = receiver.plan_stages(
        options,
        link.size,
        has_gains=link.known_gains,
        has_qam=link.is_coded or not gaussian(link.modulation),
        has_tones=bool(link.ofdm and any(link.ofdm.tones)),
        state_is_given=link.estimate_error_db is not None,
        is_coded=link.is_coded,
    )
    return dict(stages)
