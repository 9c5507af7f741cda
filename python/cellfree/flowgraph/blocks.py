# SPDX-License-Identifier: GPL-3.0-or-later
"""The blocks whose arguments are read in Python. The others come straight from C++."""

from __future__ import annotations

import math
import mmap
import os
from collections.abc import Iterable
from typing import Any

from gnuradio import blocks as stock

from .. import cellfree_python as native
from ..link import custom
from ..link.receivers import ReceiverSpec, split_spec
from ..model.checks import count_in
from ..model.literals import join_named
from ..model.network import Network
from ..model.plugins import load_plugin


def load_spec(
    network: Network, receiver: str | ReceiverSpec, plugin: str | os.PathLike[str]
) -> ReceiverSpec:
    native.require_network(network)
    if plugin:
        load_plugin(plugin)
    return ReceiverSpec.parse(receiver, network)


def skip_ports(
    flowgraph: Any, block: Any, inputs: Iterable[int] = (), outputs: Iterable[int] = ()
) -> None:
    """Leave these ports of a block unused, although later ones are connected.

    GNU Radio allows no gap among a block's connected ports, so this fills the gaps: with null
    sinks, and with sources that the block does not read. GRC calls it by itself.
    """
    for port in inputs:
        block._skip_input(native.natural_number("input", port))
        size = block.input_signature().sizeof_stream_item(port)
        source = stock.null_source(size)
        # GNU Radio warns of a buffer that it has to round up to whole pages.
        source.set_min_output_buffer(0, 2 * mmap.PAGESIZE // math.gcd(mmap.PAGESIZE, size))
        flowgraph.connect(source, (block, port))
    for port in outputs:
        count_in("output", port, 0, block.output_signature().max_streams() - 1)
        size = block.output_signature().sizeof_stream_item(port)
        flowgraph.connect((block, port), stock.null_sink(size))


class Costed:
    """A block that runs the receiver `_spec`."""

    _spec: ReceiverSpec

    def cost(self) -> dict[str, float] | None:
        """Mean `multiplications` and `fronthaul` values per data symbol time.

        Both are NaN for a function of your own, since nothing tells what it needs.
        """
        cost: dict[str, float] | None = super().cost()  # type: ignore[misc]
        # Not None, because released programs print these values and compute with them.
        return dict.fromkeys(cost, math.nan) if cost and self._spec.has_own_combiner else cost


class channel_estimator(native.channel_estimator):
    """Channel estimates from the pilots, then `refine` rounds on the data too.

    `estimator` is "known" (MMSE with the network's gains), "learned" (MMSE with gains and noise
    from the stream, at any scale) or "ls"; "auto" learns if it has no gains. It may also be a
    registered one with its keys, such as "mine:width=3". `plugin` is a Python file to load first.

    In: A wide (tau_c per block). Out 0: the data samples. Out 1: channel state, K rows of
    estimates, then N of Z. Out 2: each user's error covariance.
    """

    def __init__(
        self,
        network: Network,
        refine: int = 0,
        threads: int = 1,
        estimator: str | ReceiverSpec = "auto",
        plugin: str | os.PathLike[str] = "",
        **options: Any,
    ) -> None:
        if plugin:
            load_plugin(plugin)
        if (
            isinstance(estimator, str)
            and estimator.partition(":")[0] in custom.ESTIMATOR.registered
        ):
            name, keys = split_spec(estimator)
            estimator = load_spec(network, join_named("mf", {"estimator": name, **keys}), "")
        if isinstance(estimator, ReceiverSpec):
            options["_own"], estimator = estimator.native_chain()[0], "auto"
        super().__init__(network, refine, threads, estimator, **options)


class combiner(Costed, native.CombinerBase):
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
        self._spec = spec


class python_combiner(combiner):
    """A `combiner` for a function as `register_receiver` takes it, without giving it a name."""

    def __init__(self, network: Network, weights: custom.Weights) -> None:
        super().__init__(
            network, ReceiverSpec("python", "python", custom.parameters(weights), weights)
        )
