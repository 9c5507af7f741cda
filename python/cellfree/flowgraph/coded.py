# SPDX-License-Identifier: GPL-3.0-or-later
"""The blocks of a coded link. A network without `coding` gets the defaults of `with_coding`."""

from __future__ import annotations

import os
from typing import Any

from .. import cellfree_python as native
from ..link.receivers import ReceiverSpec
from ..model.network import Network
from .blocks import Costed, load_spec


def as_coded(network: Network) -> Network:
    native.require_network(network)
    return network if network.coding else network.with_coding()


def decodable_spec(
    network: Network, receiver: str | ReceiverSpec, plugin: str | os.PathLike[str]
) -> ReceiverSpec:
    spec = load_spec(network, receiver, plugin)
    spec.require_symbols(network)
    return spec


class _TakesUncoded:
    def set_network(self, network: Any) -> None:
        """Switch at the next slot. Call it on the most upstream block only."""
        super().set_network(as_coded(network))  # type: ignore[misc]


class coded_source(_TakesUncoded, native.CodedSourceBase):
    """Random payloads for every user, LDPC-coded; `blocks=0` runs until stopped.

    Out 0: pilots then data, K wide. Out 1 (optional): the data alone. Each slot has a
    `cellfree_grant` tag. If the link adapts or retransmits, connect a receiver's `feedback` port
    to this one's. It waits up to `timeout_s` for the feedback that a grant needs.
    """

    def __init__(
        self,
        network: Network,
        seed: int = 0,
        blocks: int = 0,
        timeout_s: float = native.feedback_timeout_s,
    ) -> None:
        super().__init__(as_coded(network), seed, blocks, timeout_s)


class coded_receiver(_TakesUncoded, Costed, native.CodedReceiverBase):
    """Estimator, combiner and LDPC decoders, named by a spec such as "japsic:turbo=20".

    In 0: the received samples. In 1 (optional): a channel state to use in place of the estimate.
    The outputs are the combiner's, and all are optional. For each slot, the `feedback` port sends
    what the source needs, and `report` sends the goodput, BLER, MCS and passes.
    """

    def __init__(
        self,
        network: Network,
        receiver: str | ReceiverSpec = "japsic",
        plugin: str | os.PathLike[str] = "",
        threads: int = 1,
    ) -> None:
        network = as_coded(network)
        self._spec = decodable_spec(network, receiver, plugin)
        super().__init__(network, *self._spec.native_chain(), threads)


class decoder(_TakesUncoded, native.CodedReceiverBase):
    """The users' LDPC decoders alone, as behind the downlink's `equaliser`.

    In 0: symbols, K wide. In 1: their error variances. Out 0 (optional): the same symbols, for a
    dashboard. The ports `feedback` and `report` are those of `coded_receiver`.
    """

    def __init__(self, network: Network, ldpc_iterations: int = 20, threads: int = 1) -> None:
        super().__init__(as_coded(network), ldpc_iterations, threads)


class packet_decoder(_TakesUncoded, native.PacketReceiverBase):
    """A `decoder` that puts out each user's packets, as `packet_receiver` does."""

    def __init__(self, network: Network, ldpc_iterations: int = 20, threads: int = 1) -> None:
        super().__init__(as_coded(network), ldpc_iterations, threads)


class packet_transmitter(_TakesUncoded, native.PacketTransmitterBase):
    """Sends each user's packets over the coded link, and padding while a user has none.

    A packet is a PDU of 1 to 65,535 bytes. The port `in` takes those whose metadata has `user`,
    and `in0`, `in1` and so on take one user's. Scripts can call `send`. Each user's queue holds
    `queue_bytes`, and `when_full` is "wait", which holds the sender up, or "drop".
    The outputs, the `feedback` port and `timeout_s` are those of `coded_source`.

    It ends after `finish()`, or when all blocks that send it packets have ended.
    """

    def __init__(
        self,
        network: Network,
        queue_bytes: int = native.packet_queue_bytes,
        when_full: str = "wait",
        timeout_s: float = native.feedback_timeout_s,
    ) -> None:
        super().__init__(as_coded(network), queue_bytes, when_full, timeout_s)


class packet_receiver(_TakesUncoded, Costed, native.PacketReceiverBase):
    """A `coded_receiver` that puts out each user's packets, whole and in order.

    The port `out` sends all of them as PDUs, whose metadata has `user` and `number`. The ports
    `out0`, `out1` and so on send one user's. `counts()` has the delivered and the lost packets,
    and the goodput counts only the bytes of delivered ones.
    """

    def __init__(
        self,
        network: Network,
        receiver: str | ReceiverSpec = "japsic",
        plugin: str | os.PathLike[str] = "",
        threads: int = 1,
    ) -> None:
        network = as_coded(network)
        self._spec = decodable_spec(network, receiver, plugin)
        super().__init__(network, *self._spec.native_chain(), threads)
