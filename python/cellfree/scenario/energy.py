# SPDX-License-Identifier: GPL-3.0-or-later
"""Energy efficiency, with the power model of docs/model/energy.md."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from ..link.report import Report
from ..model.network import Network
from .settings import Settings

# For each of I and Q on a fronthaul for which the scenario sets no resolution.
USUAL_BITS = 16


def efficiency(scenario: Settings, networks: Iterable[Network], report: Report) -> dict[str, Any]:
    """In Mbit/J, for each kind of SE and for any LLR rate or goodput."""
    symbols_per_s = scenario.bandwidth_hz
    if ofdm := scenario.ofdm:
        symbols_per_s = ofdm.blocks * scenario.tau_c / scenario.frame_s
    size, is_downlink = scenario.size, report.get("direction") == "downlink"
    own = (size.tau_d if is_downlink else size.tau_u) / scenario.tau_c
    # Two directions share what is spent anyway as they share the data symbols.
    share = own * scenario.tau_c / (size.tau_u + size.tau_d)
    users_w = [
        _users_w(scenario, network, share, 0 if is_downlink else own) for network in networks
    ]
    power_w = float(np.mean(users_w)) + _aps_w(
        scenario, report["fronthaul"], symbols_per_s, share, own
    )
    if is_downlink:
        sending = (size.downlink_pilots + size.tau_d) / scenario.tau_c
        power_w += sending * sum(report["ap_power_mw"]) / 1e3 / scenario.amplifier_efficiency
    carried = {key: report[key] for key in ("llr_rate", "goodput") if report.get(key) is not None}
    return {
        name: se and se * symbols_per_s / 1e6 / power_w
        for name, se in (report["sum_se"] | carried).items()
    }


def _users_w(scenario: Settings, network: Network, share: float, sending: float) -> float:
    pilot_share = share * network.tau_p / network.tau_c
    radiated_mw = pilot_share * network.pilot_power_mw + sending * network.power_mw
    each_w = radiated_mw / 1e3 / scenario.amplifier_efficiency + share * scenario.user_circuit_w
    return float(each_w[network.active].sum())


def _aps_w(
    scenario: Settings, fronthaul: float | None, symbols_per_s: float, share: float, data: float
) -> float:
    """`fronthaul` is a receiver's cost. If that is not known, all samples count."""
    values = share * scenario.aps * scenario.antennas_per_ap
    if fronthaul is not None:
        values = fronthaul * data
    bits = scenario.fronthaul_bits or scenario.converter_bits or USUAL_BITS
    traffic_w = values * 2 * bits * symbols_per_s / 1e9 * scenario.fronthaul_w_per_gbit_s
    each_w = scenario.antennas_per_ap * scenario.antenna_circuit_w + scenario.fronthaul_w
    return share * scenario.aps * each_w + traffic_w
