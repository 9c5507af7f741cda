# SPDX-License-Identifier: GPL-3.0-or-later
"""A network's sizes and waveform in words."""

from .. import cellfree_python as native
from .ofdm import Ofdm


def describe_aps(aps: int, antennas_per_ap: int) -> str:
    return f"{aps} APs" + (f" of {antennas_per_ap} antennas" if antennas_per_ap > 1 else "")


def describe_links(links_per_user: int | None) -> str:
    return f" with {links_per_user} links each" if links_per_user else ""


def describe_waveform(ofdm: Ofdm, has_beacon: bool) -> str:
    return f"OFDM with {ofdm.describe()}" + " and a beacon" * has_beacon


def describe_downlink(size: native.Dimensions) -> str:
    """Empty if there is none."""
    pilots = f" after {size.downlink_pilots} pilots" * bool(size.downlink_pilots)
    uplink = f"uplink {size.tau_u} symbols, " * bool(size.tau_u)
    return f"{uplink}downlink {size.tau_d} symbols{pilots}" * bool(size.tau_d)
