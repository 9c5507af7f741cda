# SPDX-License-Identifier: GPL-3.0-or-later
"""The uplink of cell-free massive MIMO, as GNU Radio blocks and as functions on arrays."""

from . import grc
from .arrays import Channel, Receiver, Result
from .blocks import combiner
from .cellfree_python import (
    Figures,
    channel_emulator,
    channel_estimator,
    japsic_combiner,
    link_meter,
    pilot_inserter,
    set_vector_target,
    user_select,
    user_source,
    vector_target,
    vector_targets,
)
from .cellfree_python import version as __version__
from .checks import LinkWarning
from .meter import Measurement, measure, spectral_efficiency
from .network import Network
from .scenario import Scenario, load_scenario

__all__ = [
    "Channel",
    "Figures",
    "LinkWarning",
    "Measurement",
    "Network",
    "Receiver",
    "Result",
    "Scenario",
    "__version__",
    "channel_emulator",
    "channel_estimator",
    "combiner",
    "grc",
    "japsic_combiner",
    "link_meter",
    "load_scenario",
    "measure",
    "pilot_inserter",
    "set_vector_target",
    "spectral_efficiency",
    "user_select",
    "user_source",
    "vector_target",
    "vector_targets",
]
