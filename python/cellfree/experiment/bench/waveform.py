# SPDX-License-Identifier: GPL-3.0-or-later
"""The time-domain link as a flowgraph, beside the same link on symbols."""

import statistics
from typing import Any

from ...flowgraph.link import Feed, Link
from ...link.receivers import ReceiverSpec
from ...model.network import Network
from ...scenario import Scenario
from ...scenario.keys import NEED_OFDM

PAIRS = 5


def on_symbols(scenario: Scenario) -> Scenario:
    without_delays = {key: getattr(Scenario, key) for key in NEED_OFDM}
    if not scenario.ofdm:
        return scenario
    tau_p = scenario.size.tau_p  # A beacon has another default.
    return scenario.replace(waveform="symbols", beacon=False, tau_p=tau_p, **without_delays)


def time_waveform(
    scenario: Scenario, spec: ReceiverSpec, seed: int, seconds: float
) -> dict[str, Any]:
    """From the source through OFDM, the emulator and a receiver to its meters: medians of pairs."""

    def blocks_per_second(network: Network, blocks: float) -> float:
        count = network.whole_frames(max(round(blocks), 2 * network.frame_blocks))
        link = Link(network, [spec], Feed.emulated(network, count, seed))
        link.start()
        link.wait()
        link.raise_error()
        return link.blocks_per_second()

    with_ofdm = scenario.replace(waveform="ofdm").drop(seed)
    networks = [with_ofdm, on_symbols(scenario).drop(seed)]
    rates = [blocks_per_second(network, 200) for network in networks]
    pairs = []
    for _ in range(PAIRS):
        rates = [blocks_per_second(n, seconds * r) for n, r in zip(networks, rates, strict=True)]
        pairs.append(rates)
    slots_per_second = statistics.median(rate for rate, _ in pairs) / with_ofdm.frame_blocks
    return {
        "receiver": spec.text,
        "format": with_ofdm.ofdm and with_ofdm.ofdm.describe(),
        "samples_per_second": slots_per_second * with_ofdm.frame_samples,
        "share_of_real_time": slots_per_second * with_ofdm.frame_s,
        "share_of_symbol_link": statistics.median(first / second for first, second in pairs),
    }
