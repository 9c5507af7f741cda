# SPDX-License-Identifier: GPL-3.0-or-later
"""The options that describe a link, shared by the commands."""

import argparse
from dataclasses import dataclass
from typing import Any

from .. import cellfree_python as native
from ..literals import parse_literal, parse_value, split_assignments
from ..receivers import ReceiverSpec
from ..scenario import PRESETS, Scenario, load_scenario

DEFAULT_RECEIVERS = ["mf", "mmse", "japsic"]


def add_link_arguments(parser: argparse.ArgumentParser) -> None:
    receivers = "; ".join(
        f"{receiver.name} ({', '.join(receiver.keys)})" if receiver.keys else receiver.name
        for receiver in native.receiver_types()
    )
    parser.add_argument(
        "scenario",
        nargs="?",
        default="paper",
        metavar="SCENARIO",
        help=f"a preset ({', '.join(PRESETS)}) or a YAML file; default: paper",
    )
    parser.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="KEY=VALUE",
        help=f"change a scenario key: {', '.join(Scenario.keys())}",
    )
    parser.add_argument(
        "--receiver",
        action="append",
        metavar="SPEC",
        help=f"NAME[:key=value,...], once per receiver. Names and keys: {receivers}. "
        f"Default: {', '.join(DEFAULT_RECEIVERS)}",
    )
    parser.add_argument(
        "--seed", default="0", metavar="S", help="for drop, data, fading and noise; default: 0"
    )
    parser.add_argument("--json", action="store_true", help="print the results as one JSON object")


def natural_option(flag: str, text: str) -> int:
    return native.natural_number(flag, parse_literal(text))


@dataclass(frozen=True)
class LinkOptions:
    name: str
    scenario: Scenario
    receivers: list[ReceiverSpec]
    seed: int

    @classmethod
    def from_args(cls, args: argparse.Namespace) -> "LinkOptions":
        changes = {key: parse_value(text) for key, text in split_assignments(args.set).items()}
        scenario = load_scenario(args.scenario, **changes)
        size = scenario.size
        receivers = [ReceiverSpec.parse(spec, size) for spec in args.receiver or DEFAULT_RECEIVERS]
        size.require_memory_for(len(receivers))
        return cls(args.scenario, scenario, receivers, natural_option("--seed", args.seed))

    def title(self) -> str:
        scenario = self.scenario
        return (
            f"{self.name}: {scenario.aps} APs, {scenario.users} users, tau_c {scenario.tau_c}, "
            f"tau_p {scenario.size.tau_p}, {scenario.modulation}, seed {self.seed}"
        )

    def provenance(self) -> dict[str, Any]:
        """What it takes to get the same figures again."""
        return {
            "version": native.version,
            "vector_target": native.vector_target(),
            "scenario": self.scenario.to_dict(),
            "seed": self.seed,
        }
