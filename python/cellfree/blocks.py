# SPDX-License-Identifier: GPL-3.0-or-later
"""The blocks whose arguments are read in Python. The others come straight from C++."""

import os

from . import cellfree_python as native
from . import custom
from .network import Network
from .receivers import ReceiverSpec


class combiner(native.CombinerBase):
    """Any receiver by name, such as "mf", "mmse-sic", "uc:mu=10" or a registered one.

    `plugin` is a Python file to load first, which registers receivers. `threads` spreads the
    coherence blocks over cores, with identical output.

    In 0: data samples. In 1: channel state. Out 0: symbols, K wide, with unit gain.
    Optional outputs: 1 predicted SINR, 2 ideal SINR, 3 AP selection, 4 error variances.
    """

    def __init__(
        self,
        network: Network,
        receiver: str | ReceiverSpec = "mmse",
        plugin: str | os.PathLike[str] = "",
        threads: int = 1,
    ) -> None:
        native.require_network(network)
        if plugin:
            custom.load_plugin(plugin)
        spec = ReceiverSpec.parse(receiver, network)
        if spec.refine:
            raise ValueError(
                f"receiver {spec.text!r}: in a flowgraph, refine belongs to the estimator: "
                f"channel_estimator(network, refine={spec.refine})"
            )
        super().__init__(network, *spec.native_type(), threads)


class python_combiner(combiner):
    """A `combiner` for a function as `register_receiver` takes it, without giving it a name."""

    def __init__(self, network: Network, weights: custom.Weights) -> None:
        super().__init__(
            network, ReceiverSpec("python", "python", custom.parameters(weights), weights)
        )
