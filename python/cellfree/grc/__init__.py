# SPDX-License-Identifier: GPL-3.0-or-later
"""What the code that GNU Radio Companion generates calls."""

import importlib
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from ..flowgraph.coded import as_coded
from ..gui.block import senders
from ..link.receivers import ReceiverSpec, japsic_rule, needs_plugin
from ..model.checks import refusal
from ..model.coding import Mcs
from ..model.network import Network
from ..model.radios import KINDS
from ..scenario import load_scenario
from ..testbed import open_recording
from ..testbed.extension import SUFFIXES
from .companion import library_accepts as library_accepts


def drop_network(
    scenario: str,
    seed: int,
    aps: int | None,
    users: int | None,
    power_mw: float | Sequence[float] | None,
    modulation: str | None,
    settings: Mapping[str, Any] | None,
    antennas_per_ap: int | None = None,
    power_control: str | None = None,
    rician_k_db: float | str | None = None,
    speed_m_s: float | Sequence[float] | None = None,
    waveform: str | None = None,
    coding: str | None = None,
    mcs: Mcs | None = None,
    mcs_table: str | None = None,
    target_bler: float | None = None,
    retransmissions: int | None = None,
    known_gains: bool | None = None,
    direction: str | None = None,
) -> Network:
    """The value of a Cell-Free Network block. A field left at None keeps the scenario's."""
    if not isinstance(settings, Mapping | None):
        raise refusal("Other Keys", settings, "a dict such as {'tau_c': 100}")
    changes = {str(key): value for key, value in (settings or {}).items()}
    fields = {
        "aps": aps,
        "users": users,
        "power_mw": power_mw,
        "modulation": modulation,
        "antennas_per_ap": antennas_per_ap,
        "power_control": power_control,
        "rician_k_db": rician_k_db,
        "speed_m_s": speed_m_s,
        "waveform": waveform,
        "coding": coding,
        "mcs": mcs,
        "mcs_table": mcs_table,
        "target_bler": target_bler,
        "retransmissions": retransmissions,
        "known_gains": known_gains,
        "direction": direction,
    }
    for key, value in fields.items():
        if value is not None:
            if key in changes:
                raise ValueError(f"{key} is given twice, in its own field and in Other Keys")
            changes[key] = value
    if not str(scenario).endswith(SUFFIXES):
        return load_scenario(scenario, **changes).drop(seed)
    recording = open_recording(scenario, verify=False)
    network = recording.network or recording.raw_network
    if network is None or changes:
        raise ValueError(f"recording {scenario!r} must have a network, and no field may change it")
    return network


def lend_stock_blocks(network: Network) -> None:
    """Lets a network with the ID `network` stand in for GNU Radio's module of that name.

    In a generated script the variable hides the module, from which the stock UDP, TCP and
    Socket PDU blocks are made.
    """
    stock = vars(importlib.import_module("gnuradio.network"))
    lent = [name for name in stock if not (name.startswith("_") or hasattr(network, name))]
    vars(network).update({name: stock[name] for name in lent})


def is_receiver(network: Network, receiver: str, plugin: str, with_estimator: bool) -> bool:
    """Whether a block would take this spec. A plugin is not run just to draw the flowgraph."""
    try:
        if plugin and needs_plugin(receiver):
            return Path(plugin).expanduser().is_file()
        return not ReceiverSpec.parse(receiver, network).stages.changed() or with_estimator
    except ValueError:
        return False


def needs_feedback(network: Network) -> bool:
    """Whether a coded source's `feedback` port must be connected."""
    return as_coded(network).needs_feedback


def sent_inputs(network: Network, labels: Sequence[str], directions: Sequence[str] | None) -> int:
    """How many inputs of sent data a Dashboard has."""
    return len(dict(senders(network, labels, directions)))


def default_mu(network: Network) -> int:
    """What a JAPSIC Combiner's Mu of None stands for."""
    return int(ReceiverSpec.parse("japsic", network).settings["mu"])


def impairment_values(*fields: Any) -> dict[str, Any]:
    """The keys of a Radio Impairments block, from its fields in order."""
    return dict(zip(KINDS, fields, strict=True))


def japsic_options(
    rule: str,
    mu: int,
    theta: float,
    stages: int,
    schedule: str,
    target_db: float | None,
    decisions: str,
) -> dict[str, Any]:
    """The settings of a JAPSIC Combiner block: those of its fields that the rule uses."""
    target = "peak" if target_db is None else target_db
    return (
        japsic_rule(rule, mu, theta, stages, schedule)
        | {"decisions": decisions}
        | ({"target_db": target} if rule.startswith("adapt") else {})
    )
