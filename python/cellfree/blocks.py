# SPDX-License-Identifier: GPL-3.0-or-later
"""The blocks whose arguments are read in Python. The others come straight from C++."""

from . import cellfree_python as native
from .network import Network
from .receivers import ReceiverSpec


class combiner(native.CombinerBase):
    """Any receiver by name, such as "mf", "mmse" or "japsic:mu=10".

    In 0: data samples. In 1: channel state. Out 0: symbols, K wide, with unit gain.
    Optional outputs: 1 predicted SINR, 2 ideal SINR, 3 AP selection, 4 error variances.
    """

    def __init__(self, network: Network, receiver: str = "mmse") -> None:
        native.require_network(network)
        spec = ReceiverSpec.parse(receiver, network.size)
        super().__init__(network, spec.type, spec.settings)
