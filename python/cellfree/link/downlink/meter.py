# SPDX-License-Identifier: GPL-3.0-or-later
"""The downlink meter's figures, on arrays."""

from __future__ import annotations

from collections import Counter
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ... import cellfree_python as native
from ...model.checks import add_counts, checked_array, refusal
from ...model.network import Network
from ..arrays import checked_symbols
from .air import Equalised


class DownlinkMeter:
    """Means over all the blocks that it is given, which begin with `first_block`.

    The kinds "achieved" and "measured" come from the users' symbols, and "hardening" and "genie"
    from the true gains.
    """

    def __init__(self, network: Network, first_block: int = 0) -> None:
        native.require_network(network)
        self.network = network.downlink
        self.counts: Counter[str] = Counter()
        self._next_block = native.natural_number("first_block", first_block)
        self._tally = native.DownlinkTally(self.network.size)

    def add(
        self,
        result: Equalised | None = None,
        data: ArrayLike | None = None,
        gains: ArrayLike | None = None,
        ap_power_mw: ArrayLike | None = None,
    ) -> None:
        """Take in the next blocks: any of the users' result with the sent `data`, the `gains` of a
        `DownlinkChannel`, and a precoder's powers."""
        arrays = self._checked(result, data, gains, ap_power_mw)
        lengths = {key: len(values) for key, values in arrays.items()}
        if len({*lengths.values()}) != 1:
            raise ValueError(f"the meter needs arrays of equally many blocks, and has {lengths}")
        blocks, period, done = max(lengths.values()), self.network.update_blocks, 0
        while done < blocks:
            count = min(blocks - done, period - self._next_block % period) if period else blocks
            if period and self._next_block % period == 0:
                self._tally.next_network()
            part = {key: values[done : done + count] for key, values in arrays.items()}
            add_counts(self.counts, self._tally.add(count, **part))
            done, self._next_block = done + count, self._next_block + count

    def average(self, kind: str = "achieved") -> native.Figures | None:
        """None if it has had nothing for this kind."""
        figures = self._tally.average(str(kind))
        return figures if figures.blocks else None

    def mean_power_mw(self) -> list[float]:
        """Each AP's; empty at first."""
        return self._tally.mean_power_mw()

    def peak_power_mw(self) -> list[float]:
        """Its highest in any block."""
        return self._tally.peak_power_mw()

    def _checked(self, result: Any, data: Any, gains: Any, ap_power_mw: Any) -> dict[str, Any]:
        link, arrays = self.network, {}
        block, user = ("block", None), ("user", link.users)
        if result is not None or data is not None:
            if not isinstance(result, Equalised):
                raise refusal("result", result, "what equalise returns")
            arrays["symbols"] = checked_symbols("result.symbols", result.symbols, link)
            arrays["predicted"] = checked_array("result.sinr", result.sinr, "f4", [block, user])
            arrays["data"] = checked_symbols("data", data, link)
        if gains is not None:
            arrays["gains"] = checked_array("gains", gains, np.complex64, [block, user, user])
        if ap_power_mw is not None:
            axes = [block, ("ap", link.aps)]
            arrays["ap_power_mw"] = checked_array("ap_power_mw", ap_power_mw, np.float32, axes)
        return arrays
