# SPDX-License-Identifier: GPL-3.0-or-later
"""One receiver or precoder in a link, with its meters."""

from collections.abc import Sequence
from typing import Any

from gnuradio import blocks as stock
from gnuradio import gr

from .. import cellfree_python as native
from ..link.receivers import ReceiverSpec
from ..link.report import Report, llr_rates, path_counts, power_report, receiver_report
from ..link.status import user_entries
from ..model.network import Network
from .chain import CodedBlocks, Port, ReceiverBlocks
from .downlink import DownlinkBlocks


class Branch:
    """One receiver and its meters. What the blocks `upstream` count is counted for it too."""

    def __init__(
        self,
        network: Network,
        spec: ReceiverSpec,
        chain: ReceiverBlocks | CodedBlocks | DownlinkBlocks,
        data: Port | int | None,
        upstream: Sequence[Any] = (),
    ) -> None:
        self.spec = spec
        self._upstream = upstream
        self._network, self._chain, self._data = network, chain, data
        self.estimator, self.combiner = chain.blocks.get("estimator"), chain.blocks["combiner"]
        self.tracker = chain.blocks.get("tracker")
        self.decoder: Any = chain.blocks.get("decoder")
        self.ports: dict[str, Port] = {}
        self._kinds = spec.kinds(network)
        seed = None if isinstance(data, tuple) else data
        self.meter: Any
        if spec.is_precoder:
            self.meter = native.downlink_meter(network)
            self._metered = ["predicted", "gains", "power", "selection"]
        else:
            is_blind = data is None
            self.meter = (
                native.predicted_meter(network) if is_blind else native.link_meter(network, seed)
            )
            self._metered = ["predicted", "ideal", "selection"]
        counts_bits = data is not None and spec.carries_bits(network)
        self.error_meter: Any = native.error_meter(network, seed) if counts_bits else None

    def connect(self, flowgraph: gr.top_block, given: dict[str, Port]) -> list[Any]:
        """Wire the receiver and its meters, and return the blocks that are new."""
        if self.spec.is_precoder and isinstance(self._data, tuple):
            given = given | {"data": self._data}
        self.ports = self._chain.connect(flowgraph, given)
        symbols = self.ports["symbols"]
        compared = [symbols, self._data] if isinstance(self._data, tuple) else [symbols]
        if self._data is None:  # Connected outputs may have no gap.
            flowgraph.connect(symbols, stock.null_sink(gr.sizeof_gr_complex * self._network.users))
            compared = []
        meters: dict[Any, list[str]] = {self.meter: self._metered}
        if self.error_meter:
            meters[self.error_meter] = ["variance"]
        for meter, streams in meters.items():
            for index, port in enumerate([*compared, *(self.ports[name] for name in streams)]):
                flowgraph.connect(port, (meter, index))
        return [*self._chain.own, *meters]

    def errors(self) -> dict[str, Any] | None:
        return self.error_meter.totals() if self.error_meter else None

    def delivery(self) -> dict[str, Any] | None:
        """The goodput meter's averages, on a coded link."""
        return self.decoder.average() if self.decoder else None

    def figures(self, kind: str) -> native.Figures | None:
        return self.meter.average(kind) if kind in self._kinds else None

    def latest(self, kind: str) -> native.Figures | None:
        return self.meter.latest(kind) if kind in self._kinds else None

    def counts(self) -> dict[str, int]:
        metered = self.meter.counts()
        earlier = [block.counts() for block in [*self._upstream, *self._chain.blocks.values()]]
        return path_counts(metered["blocks"], [*earlier, metered])

    def rates(self) -> dict[str, Any]:
        by_user = (self.error_meter.totals(user) for user in range(self._network.users))
        return llr_rates(self._network, self.errors(), by_user)

    def report(self) -> Report:
        """The averages so far."""
        figures = {kind: self.figures(kind) for kind in self._kinds}
        report = receiver_report(
            self.spec,
            figures,
            self.meter.aps_selected(),
            self.counts(),
            self.combiner.adaptation(),
            self.errors(),
            self.spec.whole_cost(self._network, self.combiner.cost()),
            self.delivery(),
            self.rates(),
        )
        if self.decoder and self._data is None:
            users = user_entries(self._network, self.delivery())
            report["user_decoded_sinr_db"] = [user["decoded_sinr_db"] for user in users]
        return report | power_report(self.meter) if self.spec.is_precoder else report
