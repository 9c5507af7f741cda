# SPDX-License-Identifier: GPL-3.0-or-later
"""From a capture's time samples, A wide, to coherence blocks."""

from typing import Any

from gnuradio import blocks, gr

from .. import cellfree_python as native
from ..model.network import Network
from .air import ap_front_end


class WideFrontEnd(gr.hier_block2):
    """An `ap_front_end` that takes all antennas on one port."""

    def __init__(self, network: Network) -> None:
        self.inner = ap_front_end(network)
        wide = gr.io_signature(1, 1, gr.sizeof_gr_complex * network.antennas)
        super().__init__("ap_front_end", wide, wide)
        split = blocks.vector_to_streams(gr.sizeof_gr_complex, network.antennas)
        self.connect(self, split)
        for antenna in range(network.antennas):
            self.connect((split, antenna), (self.inner, antenna))
        self.connect(self.inner, self)
        self.counts, self.raise_error = self.inner.counts, self.inner.raise_error
        self.set_log_level = self.inner.set_log_level


def capture_blocks(network: Network, threads: int) -> list[Any]:
    """In order."""
    if network.has_beacon:
        return [WideFrontEnd(network)]
    return [native.burst_detector(network), native.ofdm_demodulator(network, threads)]
