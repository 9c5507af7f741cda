# SPDX-License-Identifier: GPL-3.0-or-later
"""The blocks whose arguments are read in Python. The others come straight from C++."""

from __future__ import annotations

import os

from .. import cellfree_python as native
from ..link import custom
from ..link.receivers import ReceiverSpec
from ..model.network import Network


def load_spec(
    network: Network, receiver: str | ReceiverSpec, plugin: str | os.PathLike[str]
) -> ReceiverSpec:
    native.require_network(network)
    if plugin:
        custom.load_plugin(plugin)
    return ReceiverSpec.parse(receiver, network)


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
        spec = load_spec(network, receiver, plugin)
        if changed := spec.stages.changed():
            key, value = next(iter(changed.items()))
            owner = {
                "estimator": f"the estimator: channel_estimator(network, {key}={value!r})",
                "tracker": "phase_tracker(network)",
                "decoder": "coded_receiver or packet_receiver",
            }[custom.OPTIONS[key].stage]
            raise ValueError(f"receiver {spec.text!r}: in a flowgraph, {key} belongs to {owner}")
        super().__init__(network, *spec.native_type(), threads)


class python_combiner(combiner):
    """A `combiner` for a function as `register_receiver` takes it, without giving it a name."""

    def __init__(self, network: Network, weights: custom.Weights) -> None:
        super().__init__(
            network, ReceiverSpec("python", "python", custom.parameters(weights), weights)
        )
