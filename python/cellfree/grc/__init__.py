# SPDX-License-Identifier: GPL-3.0-or-later
"""What the code that GNU Radio Companion generates calls."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..flowgraph.coded import as_coded, decodable_spec
from ..link.custom import BUILT_IN, OPTIONS
from ..link.receivers import ReceiverSpec, japsic_rule, split_spec
from ..model.checks import checked_array, refusal
from ..model.coding import Mcs
from ..model.network import Network
from ..model.radios import KINDS
from ..scenario import load_scenario
from ..testbed import open_recording
from ..testbed.extension import SUFFIXES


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
    }
    for key, value in fields.items():
        if value is not None:
            if key in changes:
                raise ValueError(f"{key} is given twice, in its own field and in Other Keys")
            changes[key] = value
    if not str(scenario).endswith(SUFFIXES):
        return load_scenario(scenario, **changes).drop(seed)
    network = open_recording(scenario, verify=False).network
    if network is None or changes:
        raise ValueError(f"recording {scenario!r} must have a network, and no field may change it")
    return network


def is_receiver(network: Network, receiver: str, plugin: str, with_estimator: bool) -> bool:
    """Whether a block would take this spec. A plugin is not run just to draw the flowgraph."""
    try:
        if plugin and split_spec(receiver)[0] not in BUILT_IN:
            return Path(plugin).expanduser().is_file()
        return not ReceiverSpec.parse(receiver, network).stages.changed() or with_estimator
    except ValueError:
        return False


def is_coded_receiver(network: Network, receiver: str, plugin: str) -> bool:
    """The same for the receivers of a coded link."""
    try:
        if plugin and split_spec(receiver)[0] not in BUILT_IN:
            return Path(plugin).expanduser().is_file()
        decodable_spec(as_coded(network), receiver, "")
    except ValueError:
        return False
    return True


def needs_feedback(network: Network) -> bool:
    """Whether a coded source's `feedback` port must be connected."""
    return as_coded(network).needs_feedback


def is_option(network: Network, name: str, value: Any) -> bool:
    """Whether a receiver's option may have this value. None stands for its default."""
    try:
        if value is not None:
            OPTIONS[name].check(value, network.size)
    except ValueError:
        return False
    return True


def is_impairment(kind: str, value: Any) -> bool:
    """Whether a field of a Radio Impairments block is None, or in range for every radio."""
    _, low, high = KINDS[kind]
    try:
        values = checked_array(kind, [] if value is None else value, np.float64, None)
    except ValueError:
        return False
    return bool(np.all((low <= values) & (values <= high)))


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
