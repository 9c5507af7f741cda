# SPDX-License-Identifier: GPL-3.0-or-later
"""Receivers by name: `NAME[:key=value,...]`."""

import math
from collections.abc import Container, Mapping, Sequence
from dataclasses import dataclass, field, make_dataclass, replace
from typing import Any, Protocol

from .. import cellfree_python as native
from ..model.checks import refusal
from ..model.literals import join_named, parse_literal, split_named
from ..model.modulation import gaussian
from ..model.network import Network
from ..model.ofdm import Ofdm
from ..model.plugins import Plugin
from . import custom
from .custom import OPTIONS

KINDS = ("measured", "predicted", "ideal")
"""Those that the meters give."""
DOWNLINK_KINDS = tuple(native.downlink_kinds)
ALL_KINDS = tuple(dict.fromkeys([DOWNLINK_KINDS[0], *KINDS, "uatf", *DOWNLINK_KINDS]))
"""The first that a receiver has is the one by which it should be judged."""
BESIDE_UPLINK = " (downlink)"
"""What a precoder's text ends with, on a link that has both directions."""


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


def receiver_keys(text: str) -> list[str]:
    """Those of a name, or of a whole spec with any estimator or selection of the user's."""
    name, given = split_spec(text)
    plugins = _plugins(name, given).values()
    return [*_own_keys(name), *(key for one in plugins for key in one.keys), *custom.STAGE_KEYS]


def _is_built_in(name: str) -> bool:
    return name in custom.BUILT_IN and name not in custom.REGISTERED | custom.DETECTOR.registered


def _own_keys(name: str) -> list[str]:
    if name in custom.REGISTERED:
        return [*custom.parameters(custom.REGISTERED[name])]
    if name in custom.DETECTOR.registered:
        return []
    if name in custom.BUILT_IN:
        return [*custom.BUILT_IN[name].keys]
    names = custom.BUILT_IN | custom.REGISTERED | custom.DETECTOR.registered
    raise refusal("receiver", name, f"one of {', '.join(names)}")


def _plugins(name: str, given: Mapping[str, str]) -> dict[str, Plugin]:
    """By the key that names each; a detector's is "detector"."""
    selects = _is_built_in(name) and "select" in custom.BUILT_IN[name].keys
    found = {
        "detector": custom.DETECTOR.find(name, given),
        "estimator": custom.ESTIMATOR.find(given.get("estimator"), given),
        "select": custom.SELECTION.find(given.get("select"), given) if selects else None,
    }
    return {key: plugin for key, plugin in found.items() if plugin}


def needs_plugin(text: str) -> bool:
    """Whether a spec names anything that is not built in."""
    name, given = split_spec(text)
    words = [key for key in ("estimator", "select") if key in given]
    return name not in custom.BUILT_IN or any(given[k] not in OPTIONS[k].choices for k in words)


def split_spec(text: object) -> tuple[str, dict[str, str]]:
    """A spec's name, and its settings as typed."""
    if not isinstance(text, str):
        raise refusal("receiver", text, "text such as 'japsic:mu=50,stages=10'")
    try:
        return split_named(text)
    except ValueError as error:
        raise ValueError(f"receiver {text!r}: {error}") from None


def without_keys(text: str, keys: Container[str]) -> str:
    name, given = split_spec(text)
    kept = {key: value for key, value in given.items() if key not in keys}
    return text if len(kept) == len(given) else join_named(name, kept)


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
        plan = _plan(custom.BUILT_IN["japsic"], options, link)  # It takes all stages and links.
        del plan["combiner"]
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
    own: Mapping[str, Plugin] = field(default_factory=dict)
    """The user's "detector", "estimator" and "select", where it has them."""
    is_precoder: bool = False

    @classmethod
    def parse(cls, text: "str | ReceiverSpec", link: LinkFormat) -> "ReceiverSpec":
        if isinstance(text, ReceiverSpec):
            return text
        name, given = split_spec(text)
        keys, own = receiver_keys(text), _plugins(name, given)
        try:
            _take_plugin_keys(name, given, own)
            stages = Stages.take(given, link)
            for key in given:
                if key not in keys:
                    raise ValueError(f"{name} has no setting {key!r}; it takes {', '.join(keys)}")
            settings, weights = {}, custom.REGISTERED.get(name)
            if weights:
                typed = {key: parse_literal(value) for key, value in given.items()}
                settings = custom.parameters(weights) | typed
            elif "detector" not in own:
                options = {key: _typed_option(key, value) for key, value in given.items()}
                settings = _plan(custom.BUILT_IN[name], options, link)["combiner"]
            if "estimator" in own:
                stages = replace(stages, estimator=own["estimator"].name)
            spec = cls(text, name, settings, weights, stages, own)
            spec._check(link)
            return spec
        except ValueError as error:
            said = str(error)
            if "select" in own:  # To the kernels, it is select=all.
                said = said.replace("select = 'all'", f"select = {own['select'].name!r}")
            raise ValueError(f"receiver {text!r}: {said}") from None

    def _check(self, link: LinkFormat) -> None:
        self.chain(link)  # The stages must suit each other too.
        if "select" in self.own and self.native_type()[0].is_local:
            raise ValueError(
                "its APs combine by themselves, and need fixed clusters in place of a selection "
                "for each block; set them in a scheme, with network.replace(clusters=...)"
            )
        if not (self.takes_truth or "estimator" in self.own):
            return
        who = f"estimator={self.stages.estimator}"
        if self.stages.refine:
            raise ValueError(f"refine does not work with {who}")
        if link.estimate_error_db is not None:
            raise ValueError(f"{who} needs the estimator, which estimate_error_db replaces")
        if self.takes_truth and (link.ofdm or not link.known_gains):
            raise ValueError(f"{who} needs waveform = symbols and known_gains, for the true state")

    @property
    def direction(self) -> str:
        return "downlink" if self.is_precoder else "uplink"

    @property
    def typed(self) -> str:
        """Its text as it was given."""
        return self.text.removesuffix(BESIDE_UPLINK)

    @property
    def usual_kinds(self) -> tuple[str, ...]:
        """Those that its reports list, if only as None."""
        return DOWNLINK_KINDS if self.is_precoder else KINDS

    def side_of(self, network: Network) -> Network:
        """The network for its direction."""
        return network.downlink if self.is_precoder else network

    @property
    def all_settings(self) -> dict[str, Any]:
        named = {"select": self.own["select"].name} if "select" in self.own else {}
        keys = {key: value for plugin in self.own.values() for key, value in plugin.keys.items()}
        unused = ["weights"] * (self.is_precoder and self.is_distributed)
        settings = {key: value for key, value in self.settings.items() if key not in unused}
        return settings | self.stages.changed() | named | keys

    @property
    def plugins(self) -> list[Plugin]:
        """All of the user's functions in it."""
        combiner = self.weights and Plugin("receiver", self.name, self.weights, self.settings)
        return [*filter(None, [combiner]), *self.own.values()]

    @property
    def has_own_combiner(self) -> bool:
        """If so, nothing tells which APs it uses or what it computes."""
        return bool(self.weights) or "detector" in self.own

    @property
    def is_distributed(self) -> bool:
        """Whether the CPU adds the APs' own estimates, knowing only their statistics."""
        return not self.has_own_combiner and "weights" in self.settings

    @property
    def takes_truth(self) -> bool:
        return bool(self.stages.estimator == "perfect")

    def chain(self, link: LinkFormat) -> dict[str, dict[str, Any]]:
        """The receiver's stages by name and in order, each with its options."""
        return _plan(*self.native_chain(), link)

    def native_chain(self) -> tuple[native.ReceiverType, dict[str, Any]]:
        """The C++ receiver, and the options of all its stages."""
        receiver, options = self.native_type()
        stages = {key: _declared(value) for key, value in self.stages.changed().items()}
        if plugin := self.own.get("estimator"):
            receiver = custom.with_estimator(receiver, plugin)
            del stages["estimator"]
        return receiver, options | stages

    @property
    def is_linear(self) -> bool:
        """Whether its symbols are a block's weights times the samples."""
        decides = "decisions" in self.native_type()[1] or self.stages.tracking
        return self.native_type()[0].is_linear and not decides

    def combiner_alone(self) -> "ReceiverSpec":
        own = {key: plugin for key, plugin in self.own.items() if key != "estimator"}
        return replace(self, stages=Stages(), own=own)

    @property
    def needs_all_samples(self) -> bool:
        """Whether it refines or learns, for which the CPU needs every sample of every AP."""
        stages = self.stages
        learns = stages.estimator in ("learned", "ls") or "estimator" in self.own
        return bool(stages.refine or stages.turbo or learns)

    def whole_cost(
        self, network: Network, combiner: Mapping[str, float] | None
    ) -> dict[str, float] | None:
        """From a combiner's cost. What a registered function needs is not known, and is NaN."""
        if combiner is None:
            return None
        cost = dict.fromkeys(combiner, math.nan) if self.has_own_combiner else dict(combiner)
        if (self.needs_all_samples and not self.is_precoder) or not network.known_gains:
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
        if self.weights:
            return custom.native_type(self.name, self.weights, self.settings), {}
        if plugin := self.own.get("detector"):
            return custom.native_detector(plugin), {}
        receiver = custom.BUILT_IN[self.name]
        if plugin := self.own.get("select"):
            receiver = custom.with_selection(receiver, plugin)
        return receiver, self.settings

    def kinds(self, network: native.NetworkBase, decodes: bool = True) -> list[str]:
        """On a coded network, only a receiver that `decodes` has the grants' constellations."""
        if self.is_precoder:
            return [*DOWNLINK_KINDS]
        receiver, _ = self.native_type()
        return [kind for kind in KINDS if receiver.gives(kind, network, decodes)]


def _take_plugin_keys(name: str, given: dict[str, str], own: Mapping[str, Plugin]) -> None:
    """Leaves in `given` what is not for these plugins."""
    replaced = ("mu", "theta") if "select" in own else ()
    for key in [*given]:
        takers = [plugin.label for plugin in own.values() if key in plugin.keys]
        if takers:
            del given[key]
            takers += [name] * (key in _own_keys(name) and key not in replaced)
        if len(takers) > 1:
            raise ValueError(f"{key} is a key of both {takers[0]} and {takers[1]}; rename one")
    if "estimator" in own:
        del given["estimator"]
    if "select" in own:
        given["select"] = "all"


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
