# SPDX-License-Identifier: GPL-3.0-or-later
"""The textbook's figure for distributed receivers, whose CPU knows only statistics."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import cellfree_python as native
from ..model.checks import allocate
from ..model.network import Network
from .meter import spectral_efficiency
from .receivers import ReceiverSpec
from .uatf import checked_states


@dataclass(frozen=True, eq=False)
class DistributedBound:
    """The use-and-then-forget bound: predicted, from means over the blocks given."""

    sinr: NDArray[np.float64]
    """[user], linear."""
    user_se: NDArray[np.float64]
    """[user], in bit/s/Hz."""
    local_combiners: NDArray[np.complex128]
    """[block, user, antenna]: each AP's v, zero where it does not serve."""
    kind: str = "predicted"


def distributed_bound(
    network: Network, receiver: str, state: ArrayLike, truth: ArrayLike
) -> DistributedBound:
    """The bound of "lmmse", "lpmmse" or "lmr", with their keys.

    `state` holds the estimates, as in `Result.state`, and `truth` the same blocks' true channels,
    as from `Channel.state`. The CPU's weights are fitted to these very blocks, so few blocks
    flatter: take hundreds.
    """
    native.require_network(network)
    network.size.require_dense("distributed_bound")
    network.size.require_uplink("distributed_bound")
    spec = ReceiverSpec.parse(receiver, network)
    estimates, channels = checked_states(network, state, truth)
    shape = (len(estimates), network.users, network.antennas)
    local = allocate("the local combiners", shape, np.complex128)
    sinr = np.array(
        native.analyse_distributed(network, *spec.native_type(), estimates, channels, local)
    )
    return DistributedBound(sinr, spectral_efficiency(network, sinr[None]), local)
