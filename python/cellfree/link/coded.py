# SPDX-License-Identifier: GPL-3.0-or-later
"""The coded link on NumPy arrays, a slot at a time, with the same kernels as the blocks."""

from __future__ import annotations

import dataclasses
from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import cellfree_python as native
from ..model.checks import add_counts, allocate, refusal
from ..model.coding import Coding, Grant, Mcs
from ..model.network import Network
from .arrays import checked_frames, checked_state, checked_symbols
from .nr import checked_bits
from .receivers import ReceiverSpec
from .refined_state import mixing_of


@dataclasses.dataclass(frozen=True, eq=False, kw_only=True)
class Decoded:
    """What a `CodedReceiver` or a `Decoder` made of one slot.

    With turbo, a user's `symbols`, `variance` and `sinr` are those that its decoder saw last.
    """

    slot: int
    ok: NDArray[np.bool_]
    """[user]: whether the payload has passed its CRC."""
    payloads: list[NDArray[np.uint8]]
    """Each user's bits. They are zeros unless it is `ok`."""
    delivered_bits: NDArray[np.uint64]
    """[user]: the size of a payload that has passed for the first time, and otherwise 0."""
    passes: NDArray[np.uint64]
    """[user]: how many passes its decoder took."""
    heard: NDArray[np.bool_]
    """[user]: false if the slot held nothing of this user."""
    expected_sinr: NDArray[np.float32]
    """[user], linear: the receiver expects to carry log2(1 + this) bits per symbol."""
    effort: float
    """The passes that most users needed, over one more than they may have. 1 if many failed."""
    bad_blocks: int
    symbols: NDArray[np.complex64]
    """[block, tau_c - tau_p, user], with unit gain."""
    variance: NDArray[np.float32]
    """The same shape: the predicted error variance of each symbol."""
    sinr: NDArray[np.float32]
    """[block, user]: the predicted SINR, linear."""
    ideal: NDArray[np.float32] | None = None
    """[block, user], as in `Result`. None from a `Decoder`."""
    selected: NDArray[np.bool_] | None = None
    """[block, user, ap], or None likewise."""


class LinkAdapter:
    """Makes the grant of each slot: an MCS per user, and HARQ's retransmissions.

    Args:
        mcs: "adaptive", an index of the table, or one index per user.
        mcs_table: "qam256", "qam64" or "low_se".
        target_bler: The share of first transmissions that adaptation lets fail.
        retransmissions: How often a failed transport block is sent again.
        feedback_slots: A grant knows the results of the slot this many before it.

    The first four default to the network's `coding`, or else to "adaptive", "qam256", 0.05 and 0.
    """

    def __init__(
        self,
        network: Network,
        mcs: Mcs | None = None,
        mcs_table: str | None = None,
        target_bler: float | None = None,
        retransmissions: int | None = None,
        feedback_slots: int = 1,
    ) -> None:
        native.require_network(network)
        given: dict[str, Any] = {
            "mcs": mcs,
            "mcs_table": mcs_table,
            "target_bler": target_bler,
            "retransmissions": retransmissions,
            "feedback_slots": feedback_slots,
        }
        changes = {key: value for key, value in given.items() if value is not None}
        self.network = network
        self.coding = dataclasses.replace(network.coding or Coding(), **changes)
        if self.coding.adapts and not isinstance(mcs, str | None):
            raise refusal("mcs", mcs, "adaptive, an index, or one index per user")
        self._kernel = native.LinkAdapterKernel(network, self.coding)

    def grant(self) -> Grant:
        """The grant of the next slot. A result that is due and has not come counts as lost."""
        return Grant(**self._kernel.next())

    def update(self, decoded: Decoded) -> None:
        """Take in a slot's results. Those that come too late or twice are ignored."""
        if not isinstance(decoded, Decoded):
            raise refusal("decoded", decoded, "what CodedReceiver.decode returns")
        self._kernel.update(decoded)


def encode(network: Network, grant: Grant, payloads: Sequence[ArrayLike]) -> NDArray[np.complex64]:
    """A slot's data symbols [blocks_per_slot, tau_c - tau_p, user], for `Channel.transmit`.

    `payloads` has an array of bits for each user, as long as its `grant.payload_bits`.
    """
    _check_grant(network, grant)
    if not isinstance(payloads, Sequence | np.ndarray) or len(payloads) != network.users:
        raise refusal("payloads", payloads, f"an array of bits for each of {network.users} users")
    bits = [checked_bits(f"payloads[{k}]", payload) for k, payload in enumerate(payloads)]
    for k, (payload, size) in enumerate(zip(bits, grant.payload_bits, strict=True)):
        if payload.shape != (size,):
            raise ValueError(
                f"payloads[{k}] has shape {list(payload.shape)}: must be the grant's "
                f"payload_bits[{k}] = {size} bits"
            )
    data = allocate("a slot", _slot_shape(network), np.complex64)
    native.SlotEncoder(network).encode(grant, bits, data)
    return data


def random_payloads(grant: Grant, seed: int = 0) -> list[NDArray[np.uint8]]:
    """The payloads that `coded_source` sends with this seed. A retransmission gets its old one."""
    _require_grant(grant)
    return native.random_payloads(grant, native.natural_number("seed", seed))


class CodedReceiver:
    """A `Receiver` with an LDPC decoder for each user, named by a spec such as "japsic:turbo=20".

    It keeps what it has received of failed transport blocks, for their retransmissions.
    """

    def __init__(
        self, network: Network, spec: str | ReceiverSpec = "japsic", threads: int = 1
    ) -> None:
        native.require_network(network)
        self.network = network
        self._coded = network if network.coding else network.with_coding(network.blocks_per_slot)
        self._spec = ReceiverSpec.parse(spec, self._coded)
        self.spec = self._spec.text
        self.kinds = self._spec.kinds(self._coded)
        self.settings = self._spec.all_settings
        self.counts: Counter[str] = Counter()
        self._spec.require_symbols(self._coded)
        self._kernel = native.CodedChain(self._coded, *self._spec.native_chain(), threads)

    def adaptation(self) -> dict[str, Any] | None:
        """As in `Receiver`."""
        return self._kernel.adaptation()

    def cost(self) -> dict[str, float] | None:
        """As in `Receiver`, for one pass."""
        return self._spec.whole_cost(self.network, self._kernel.cost())

    def decode(self, frames: ArrayLike, grant: Grant, state: ArrayLike | None = None) -> Decoded:
        """Decode the slot of this grant from its frames [blocks_per_slot, tau_c, antenna].

        With `state`, as from `Channel.state`, it uses that instead of estimating the channel.
        """
        network, shape = self.network, _slot_shape(self.network)
        blocks, _, users = shape
        _check_grant(network, grant)
        received = checked_frames(frames, network, blocks)
        given = None if state is None else checked_state(state, network, blocks, self._spec)
        mixing_of(state, usable=False)
        selected = np.empty((blocks, users, network.links), np.uint8)
        arrays: dict[str, Any] = {
            "symbols": np.empty(shape, np.complex64),
            "variance": np.empty(shape, np.float32),
            "sinr": np.empty((blocks, users), np.float32),
            "ideal": np.empty((blocks, users), np.float32),
        }
        fields, counts = self._kernel.decode(
            grant, frames=received, state=given, selected=selected, **arrays
        )
        add_counts(self.counts, counts)
        return Decoded(**fields, **arrays, selected=selected.view(np.bool_))


class Decoder:
    """The users' LDPC decoders alone, for symbols that are already made, as on the downlink."""

    def __init__(self, network: Network, ldpc_iterations: int = 20, threads: int = 1) -> None:
        native.require_network(network)
        self.network = network
        self.counts: Counter[str] = Counter()
        self._kernel = native.CodedChain(network, ldpc_iterations, threads)

    def decode(self, symbols: ArrayLike, variance: ArrayLike, grant: Grant) -> Decoded:
        """Decode this grant's slot. Both arrays are [blocks_per_slot, data symbol, user]."""
        network, blocks = self.network, self.network.blocks_per_slot
        _check_grant(network, grant)
        arrays: dict[str, Any] = {
            "symbols": checked_symbols("symbols", symbols, network, blocks).copy(),
            "variance": checked_symbols("variance", variance, network, blocks, np.float32).copy(),
        }
        unused = dict.fromkeys(["frames", "state", "sinr", "ideal", "selected"])
        fields, counts = self._kernel.decode(grant, **arrays, **unused)
        add_counts(self.counts, counts)
        return Decoded(**fields, **arrays, sinr=1 / arrays["variance"].mean(axis=1))


def _slot_shape(network: Network) -> tuple[int, int, int]:
    return network.blocks_per_slot, network.data_symbols, network.users


def _require_grant(grant: object) -> None:
    if not isinstance(grant, Grant):
        raise refusal("grant", grant, "a Grant, as from LinkAdapter.grant()")


def _check_grant(network: Network, grant: Grant) -> None:
    _require_grant(grant)
    native.check_grant(network, grant)
