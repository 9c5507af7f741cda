# SPDX-License-Identifier: GPL-3.0-or-later
"""The blocks for radios that share no clock. Each needs a network with a beacon."""

import os
from collections.abc import Sequence
from typing import Any

import pmt
from gnuradio import gr

from .. import cellfree_python as native
from ..link.receivers import ReceiverSpec
from ..link.status import Entry, ap_entries, problems, user_entries
from ..model.checks import listed_aps, refusal
from ..model.network import Network
from .coded import packet_receiver


class user_transmitter(native.UserTransmitterBase):
    """One user's packets as scalar samples, whose peak is at most 1.

    A packet is a PDU of 1 to 65,535 bytes at the port `in`. Scripts can call `send`.

    With `beacon` its input is its radio's received samples, and it puts out one for each. Output
    n must go on the air when input n + `latency_samples` is heard, and "auto" measures that.
    It is silent, and keeps its packets, until it has locked. Without `beacon` it has no input:
    the users share a clock, and all start at once, at the radio time `start_time_s` if given.

    The RMS of its bursts is `backoff_db` below 1. With `bursts` it leaves out the silence between
    them, and gives each a `tx_time`. The queue is that of a `packet_transmitter`.
    """

    def __init__(
        self,
        network: Network,
        user: int,
        beacon: bool = True,
        latency_samples: int | str = 0,
        backoff_db: float = native.usual_backoff_db,
        bursts: bool = False,
        start_time_s: float | None = None,
        queue_bytes: int = native.user_queue_bytes,
        when_full: str = "wait",
    ) -> None:
        is_word = latency_samples is None or isinstance(latency_samples, str)
        if is_word and latency_samples != "auto":
            raise refusal("latency_samples", latency_samples, "a whole number, or 'auto'")
        super().__init__(
            network,
            user,
            beacon=beacon,
            latency_samples=None if is_word else latency_samples,
            backoff_db=backoff_db,
            bursts=bursts,
            start_time_s=start_time_s,
            queue_bytes=queue_bytes,
            when_full=when_full,
        )

    def status(self) -> dict[str, Any]:
        """Whether it `hears_beacon` and `is_sending`, its `latency_samples`, and the beacon's
        `snr_db`, `offset_hz` and `clock_ppm`, or else any `out_of_range_hz`."""
        return dict(pmt.to_python(self._status()))


class ap_front_end(native.FrontEndBase):
    """From the radios of `aps`, by default all, to the coherence blocks of the users' slots.

    In: a scalar port for each of their antennas. Out: A wide, with zeros for an AP that lacks a
    slot or has no ports. It finds each AP's slots, and removes its DC offset, frequency offset and
    clock error. An AP whose samples stop coming is left out after `timeout_s`.
    The port `status` is for a `signal_dashboard`.
    """

    def __init__(
        self,
        network: Network,
        aps: Sequence[int] | None = None,
        timeout_s: float = native.stalled_after_s,
    ) -> None:
        native.require_network(network)
        chosen = listed_aps(range(network.aps) if aps is None else aps, network.aps)
        super().__init__(network, chosen, timeout_s)

    def status(self) -> list[Entry]:
        """For each of its APs: whether it `is_locked`, and its level, SNR, offset and timing."""
        return ap_entries(pmt.to_python(self._status()))


class signal_receiver(gr.hier_block2):
    """A `packet_receiver` that also sends `status` messages, for a `signal_dashboard`.

    In: the received samples, A wide, as from a `fronthaul_source`. The ports `out`, `out0`, `out1`
    and so on, `report` and `control` are those of the attribute `receiver`.
    """

    def __init__(
        self,
        network: Network,
        receiver: str | ReceiverSpec = "japsic",
        plugin: str | os.PathLike[str] = "",
        threads: int = 1,
    ) -> None:
        self._begin("signal_receiver", network, packet_receiver(network, receiver, plugin, threads))

    def _begin(
        self, name: str, network: Network, receiver: packet_receiver, front_end: Any = None
    ) -> None:
        native.require_fixed_grants(network, name)
        self._network, self.receiver = network, receiver
        self._probe = native.SignalProbe(network)
        self._probe.set_log_level("error")  # The receiver gives the same warnings.
        first = front_end or receiver
        ports = network.antennas if front_end else 1
        inputs = gr.io_signature(ports, ports, first.input_signature().sizeof_stream_item(0))
        super().__init__(name, inputs, gr.io_signature(0, 0, 0))
        for port in range(ports):
            self.connect((self, port), (first, port))
        if front_end:
            self.connect(front_end, receiver)
            native.expose_messages(self._impl, "status", front_end)
        for port, source in enumerate([front_end or self, (receiver, 0), (receiver, 1)]):
            self.connect(source, (self._probe, port))
        native.expose_messages(self._impl, "status", self._probe)
        for out in ["out", "report", *(f"out{user}" for user in range(network.users))]:
            native.expose_messages(self._impl, out, receiver)
        native.forward_messages(self._impl, "control", receiver, "control")

    def counts(self) -> dict[str, int]:
        """Those of its blocks, with the delivered and the lost packets."""
        return self.receiver.counts()

    def user_counts(self, user: int) -> dict[str, int]:
        """One user's delivered and lost packets, and its delivered bytes."""
        return self.receiver.user_counts(user)

    def status(self) -> dict[str, list[Any]]:
        """The `aps` as they are now, the `users` since the start or `reset()`, and `problems`."""
        aps, users = self._aps(), user_entries(self._network, self.receiver.average())
        return {"aps": aps, "users": users, "problems": problems(self._network, aps, users)}

    def reset(self) -> None:
        """Start the users' averages again."""
        self.receiver.reset()

    def raise_error(self) -> None:
        self.receiver.raise_error()

    def _aps(self) -> list[Entry]:
        return []


class cpu_receiver(signal_receiver):
    """From a scalar stream per antenna to the users' packets. It needs no tags.

    It is an `ap_front_end`, the attribute `front_end`, and behind it a `signal_receiver`.
    The port `out` sends all packets as PDUs, whose metadata has `user` and `number`.
    """

    def __init__(
        self,
        network: Network,
        receiver: str | ReceiverSpec = "japsic",
        plugin: str | os.PathLike[str] = "",
        threads: int = 1,
        timeout_s: float = native.stalled_after_s,
    ) -> None:
        self.front_end = ap_front_end(network, None, timeout_s)
        decoder = packet_receiver(network, receiver, plugin, threads)
        self._begin("cpu_receiver", network, decoder, self.front_end)

    def counts(self) -> dict[str, int]:
        """Those of its blocks, with the delivered and the lost packets."""
        return super().counts() | self.front_end.counts()

    def raise_error(self) -> None:
        self.front_end.raise_error()
        super().raise_error()

    def _aps(self) -> list[Entry]:
        return self.front_end.status()
