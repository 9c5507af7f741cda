# SPDX-License-Identifier: GPL-3.0-or-later
"""What each direction makes of a drop's frames, and its running means."""

from collections import Counter
from typing import Any

import numpy as np

from ... import cellfree_python as native
from ...link.arrays import Receiver
from ...link.coded import CodedReceiver, Decoder
from ...link.downlink.air import DownlinkChannel, equalise
from ...link.downlink.meter import DownlinkMeter
from ...link.downlink.precoder import Precoder
from ...link.receivers import DOWNLINK_KINDS, ReceiverSpec
from ...link.report import Report, power_report
from ...link.slots import Samples
from ...model.coding import Grant
from ...model.network import Network


class Uplink:
    def __init__(self, network: Network, spec: ReceiverSpec) -> None:
        self._size = network.size
        self.chain: Any = (CodedReceiver if network.coding else Receiver)(network, spec)
        self._sinr_meter = native.SinrMeter(network.size)
        self._metered: Counter[str] = Counter()
        self.counts = [self.chain.counts, self._metered]

    def start_means(self, first_block: int) -> None:
        self._tallies = {kind: native.Tally(self._size, kind) for kind in self.chain.kinds}

    def add(
        self, data: Samples, frames: Samples, state: Samples | None, grant: Grant | None
    ) -> tuple[Any, Any]:
        """Returns the result with the symbols, and the selection."""
        result = (
            self.chain.decode(frames, grant, state) if grant else self.chain.process(frames, state)
        )
        sinr = {"predicted": result.sinr, "ideal": result.ideal}
        measured = np.empty_like(result.sinr)
        counts = self._sinr_meter.measure(result.symbols, data, result.sinr, measured)
        if "measured" not in self._tallies:  # A bound's symbols are not meant to meet it.
            del counts["degraded_blocks"]
        self._metered.update(counts)
        if not self._metered["unmeasured_blocks"]:
            sinr["measured"] = measured
        for kind in self._tallies.keys() & sinr.keys():
            self._tallies[kind].add(sinr[kind])
        return result, result.selected

    def figures(self) -> dict[str, native.Figures | None]:
        means = [tally.average() for tally in self._tallies.values()]
        return {mean.kind: mean for mean in means if mean.blocks}

    def own_report(self) -> Report:
        return {}


class Downlink:
    """It has the methods of `Uplink`."""

    def __init__(self, link: Network, spec: ReceiverSpec, seed: int) -> None:
        self._link = link
        self.chain = Precoder(link, spec)
        self._air = DownlinkChannel(link, seed)
        self._decoder = Decoder(link, spec.stages.ldpc_iterations) if link.coding else None
        self._metered: Counter[str] = Counter()
        self.counts = [self.chain.counts, self._air.counts, self._metered]
        self.counts += [self._decoder.counts] if self._decoder else []

    def start_means(self, first_block: int) -> None:
        self._meter = DownlinkMeter(self._link, first_block)
        self._meter.counts = self._metered

    def add(
        self, data: Samples, frames: Samples, state: Samples | None, grant: Grant | None
    ) -> tuple[Any, Any]:
        sent = self.chain.process(frames, data, state=state)
        assert sent.samples is not None
        result = equalise(self._link, self._air.transmit(sent.samples), sent)
        self._meter.add(result, data, self._air.gains(sent.weights), sent.ap_power_mw)
        if self._decoder and grant:
            return self._decoder.decode(result.symbols, result.variance, grant), sent.selected
        return result, sent.selected

    def figures(self) -> dict[str, native.Figures | None]:
        return {kind: self._meter.average(kind) for kind in DOWNLINK_KINDS}

    def own_report(self) -> Report:
        return power_report(self._meter)
