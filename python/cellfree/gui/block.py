# SPDX-License-Identifier: GPL-3.0-or-later
"""The dashboard as a block."""

from collections.abc import Sequence
from typing import Any

import pmt
from gnuradio import gr

from .. import cellfree_python as native
from ..flowgraph.hier import keep_in_step
from ..link.receivers import ReceiverSpec
from ..model.checks import refusal
from ..model.network import Network

MAX_RECEIVERS = 8
MESSAGE_PORTS = ("control", "refine", "network")


def initial_settings(
    network: Network, labels: Sequence[str], settings: str, directions: Sequence[str] | None = None
) -> ReceiverSpec:
    """Checks a dashboard's arguments, and needs no screen for that."""
    native.require_network(network)
    if not isinstance(labels, list | tuple) or not 1 <= len(labels) <= MAX_RECEIVERS:
        raise refusal("labels", labels, f"a list of 1 to {MAX_RECEIVERS} names")
    senders(network, labels, directions)
    initial = ReceiverSpec.parse(settings, network)
    if initial.name != "japsic":
        raise refusal("settings", settings, "a spec of japsic, such as 'japsic:mu=10'")
    return initial


def senders(
    network: Network, labels: Sequence[str], directions: Sequence[str] | None
) -> list[tuple[int, Network]]:
    """For each receiver, its input of sent data and the network for its direction."""
    known = ["uplink"] * (not network.is_downlink) + ["downlink"]
    given = [known[0]] * len(labels) if directions is None else directions
    is_list = isinstance(given, list | tuple) and len(given) == len(labels)
    if not is_list or not all(word in known for word in given):
        raise refusal("directions", directions, f"a list with {' or '.join(known)} for each label")
    sides = {word: network.downlink if word == "downlink" else network for word in given}
    return [
        (index if network.needs_feedback else [*sides].index(word), sides[word])
        for index, word in enumerate(given)
    ]


class dashboard(gr.hier_block2):
    """A map, SINR, sum SE, a constellation and live controls, as the QWidget `widget`.

    With R receivers, named by `labels`, the inputs are: the sent data; R symbol streams; R
    predicted SINRs; R selections. The controls start at the JAPSIC spec `settings`, and send on
    the ports `control` (to a combiner), `refine` (to an estimator) and `network` (to a source).
    Those whose port is not connected are greyed out.

    With coding it also shows goodput, BLER, MCS and passes. If the link adapts or retransmits,
    each receiver has its own source, and so there are R inputs of sent data.

    `directions` may say "uplink" or "downlink" for each label. Each direction then has its own
    input of sent data, in the order in which they first appear.
    """

    def __init__(
        self,
        network: Network,
        labels: Sequence[str] = ("JAPSIC",),
        settings: str = "japsic",
        directions: Sequence[str] | None = None,
    ) -> None:
        initial = initial_settings(network, labels, settings, directions)
        sent = senders(network, labels, directions)
        self.probes = [native.link_probe(side) for _, side in sent]
        probe_ports = self.probes[0].input_signature()
        sources = len(dict(sent))
        order = [1] * sources + [port for port in (0, 2, 3) for _ in labels]
        sizes = [probe_ports.sizeof_stream_item(port) for port in order]
        inputs = gr.io_signature.makev(len(sizes), len(sizes), sizes)
        super().__init__("dashboard", inputs, gr.io_signature(0, 0, 0))
        for index, probe in enumerate(self.probes):
            self.connect((self, sent[index][0]), (probe, 1))
            for group, port in enumerate((0, 2, 3)):
                self.connect((self, sources + group * len(labels) + index), (probe, port))
        keep_in_step(self, [(side, (self, port)) for port, side in dict(sent).items()])

        # A stream block sends the messages, so that a finite flowgraph still ends.
        sender = self.probes[0]
        for name in MESSAGE_PORTS:
            sender.message_port_register_out(pmt.intern(name))
            native.expose_messages(self._impl, name, sender)

        from .view import DashboardView

        self.widget: Any = DashboardView(network, list(map(str, labels)), initial, self.probes)
