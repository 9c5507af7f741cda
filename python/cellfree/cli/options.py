# SPDX-License-Identifier: GPL-3.0-or-later
"""The options that describe a link, shared by the commands."""

import argparse
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

from .. import cellfree_python as native
from ..experiment.sweep.cluster import Cluster
from ..experiment.sweep.engine import DEFAULT_RECEIVERS, SPARSE_MU, default_receivers
from ..link.custom import STAGE_KEYS
from ..link.downlink.planning import specs_on
from ..link.receivers import ALL_KINDS, ReceiverSpec
from ..model.coding import CODING_KEYS
from ..model.literals import parse_literal, parse_value, split_assignments
from ..model.modulation import describe_modulation
from ..model.plugins import load_plugin
from ..model.wording import describe_aps, describe_downlink, describe_links, describe_waveform
from ..scenario import PRESETS, Scenario, load_scenario
from ..scenario.keys import FILE_KEYS, FORMAT_KEYS, SHARE_KEYS
from ..scenario.settings import coding_of
from . import help_pages


def add_link_arguments(
    parser: argparse.ArgumentParser, default: str | None = "paper", default_help: str = "paper"
) -> None:
    add_scenario_arguments(parser, default, default_help)
    add_receiver_arguments(parser)
    add_seed_and_json(parser)


def add_scenario_arguments(
    parser: argparse.ArgumentParser, default: str | None = "paper", default_help: str = "paper"
) -> None:
    parser.add_argument(
        "scenario",
        nargs="?",
        default=default,
        metavar="SCENARIO",
        help=f"a preset ({', '.join(PRESETS)}) or a YAML file; default: {default_help}",
    )
    add_changes(parser)


def add_changes(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="KEY=VALUE",
        help=f"change a scenario key: {', '.join(Scenario.keys())}",
    )
    help_pages.add(parser, "--help-keys", "explain every scenario key", help_pages.scenario_keys)


def changes_from(args: argparse.Namespace) -> dict[str, Any]:
    return {key: parse_value(text) for key, text in split_assignments(args.set).items()}


def add_receiver_arguments(parser: argparse.ArgumentParser) -> None:
    receivers = "; ".join(
        f"{receiver.name} ({', '.join(receiver.keys)})" if receiver.keys else receiver.name
        for receiver in native.receiver_types()
    )
    parser.add_argument(
        "--receiver",
        action="append",
        metavar="SPEC",
        help=f"NAME[:key=value,...], once per receiver. Names and keys: {receivers}. "
        f"All take {', '.join(STAGE_KEYS)}. Default: {', '.join(DEFAULT_RECEIVERS)}; "
        f"with links_per_user, {' and '.join(default_receivers(SPARSE_MU))}",
    )
    help_pages.add(
        parser, "--help-receivers", "explain every receiver and its keys", help_pages.receivers
    )
    add_plugins(parser)


def add_plugins(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--plugin",
        action="append",
        default=[],
        metavar="FILE",
        help="a Python file that registers your own receivers, detectors, estimators, AP "
        "selections, schemes or laws of path loss",
    )


def load_plugins(args: argparse.Namespace) -> None:
    for plugin in getattr(args, "plugin", ()):
        load_plugin(plugin)


def add_kinds(parser: argparse.ArgumentParser, help: str) -> None:
    parser.add_argument("--kind", action="append", default=[], choices=ALL_KINDS, help=help)


def receivers_from(args: argparse.Namespace, links_per_user: int | None) -> list[str]:
    return list(args.receiver or default_receivers(links_per_user))


def add_cluster_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--workers", metavar="N", help="local processes; default: one per core")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="use this Dask cluster instead")


def cluster_from(args: argparse.Namespace) -> Cluster:
    workers = None if args.workers is None else natural_option("--workers", args.workers)
    return Cluster(workers, args.scheduler)


def add_seed_and_json(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--seed", default="0", metavar="S", help="for drop, data, fading and noise; default: 0"
    )
    add_json(parser)


def add_json(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print the results as one JSON object")


def natural_option(flag: str, text: str) -> int:
    return native.natural_number(flag, parse_literal(text))


@dataclass(frozen=True)
class LinkOptions:
    name: str
    scenario: Scenario
    receivers: list[str]
    seed: int

    @classmethod
    def from_args(cls, args: argparse.Namespace) -> "LinkOptions":
        scenario = load_scenario(args.scenario, **changes_from(args))
        receivers = receivers_from(args, scenario.links_per_user)
        return cls(args.scenario, scenario, receivers, natural_option("--seed", args.seed))

    def specs(self) -> list[ReceiverSpec]:
        self.scenario.size.require_memory_for(len(self.receivers))
        return specs_on(self.scenario, self.receivers)

    def title(self, varied: Collection[str] = ()) -> str:
        scenario = self.scenario
        if set(FILE_KEYS) & set(varied):  # The counts follow the files.
            varied = {*varied, "aps", "users"}
        tau_p = "auto" if scenario.tau_p is None and "users" in varied else scenario.size.tau_p
        parts = {
            "aps": describe_aps(
                scenario.aps, 1 if "antennas_per_ap" in varied else scenario.antennas_per_ap
            ),
            "users": f"{scenario.users} users"
            + describe_links(None if "links_per_user" in varied else scenario.links_per_user),
            "tau_c": f"tau_c {scenario.tau_c}",
            "tau_p": f"tau_p {tau_p}",
            "direction": "" if {*SHARE_KEYS} & {*varied} else describe_downlink(scenario.size),
            "modulation": describe_modulation(scenario.modulation),
            "seed": f"seed {self.seed}",
        }
        coding = coding_of(scenario)
        if "coding" in varied or (coding and {*CODING_KEYS} & {*varied}):
            parts["modulation"] = "with and without LDPC" if "coding" in varied else "LDPC"
        elif coding:
            parts["modulation"] = coding.describe()
        if scenario.ofdm and not {*FORMAT_KEYS, "tau_c"} & {*varied}:
            parts["waveform"] = describe_waveform(scenario.ofdm, scenario.beacon)
        if scenario.estimate_error_db is not None:
            parts["estimate_error_db"] = f"true channel + {scenario.estimate_error_db:g} dB error"
        if scenario.scheme != "none":
            parts["scheme"] = f"scheme {scenario.scheme}"
        return f"{self.name}: " + ", ".join(
            text for key, text in parts.items() if text and key not in varied
        )

    def provenance(self) -> dict[str, Any]:
        """What it takes to get the same figures again."""
        return {
            "version": native.version,
            "vector_target": native.vector_target(),
            "scenario": self.scenario.to_dict(),
            "seed": self.seed,
        }
