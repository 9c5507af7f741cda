# SPDX-License-Identifier: GPL-3.0-or-later
"""The dashboard for real signals, as a block."""

from collections import deque
from typing import Any

import pmt
from gnuradio import gr

from .. import cellfree_python as native
from ..model.network import Network

KEPT_MESSAGES = 64


class signal_dashboard(gr.basic_block):
    """The APs, the users and a constellation, as the QWidget `widget`. It needs no sent data.

    Connect the `status` port of a `cpu_receiver`, a `signal_receiver` or an `ap_front_end` to its
    own. When nothing is decoded, it says why.
    """

    def __init__(self, network: Network) -> None:
        native.require_network(network)
        from .signal_view import SignalView

        messages: deque[Any] = deque(maxlen=KEPT_MESSAGES)
        self.widget: Any = SignalView(network, messages)
        super().__init__("signal_dashboard", None, None)
        self._messages = messages
        self.message_port_register_in(pmt.intern("status"))
        self.set_msg_handler(pmt.intern("status"), self._keep)

    def _keep(self, message: Any) -> None:
        self._messages.append(message)
