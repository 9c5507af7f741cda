# SPDX-License-Identifier: GPL-3.0-or-later
"""The uplink of cell-free massive MIMO, as GNU Radio blocks and as functions on arrays."""

from . import analysis, grc
from .arrays import Channel, Receiver, Result
from .blocks import combiner, python_combiner
from .bursts import Burst, find_burst
from .cellfree_python import (
    Figures,
    burst_detector,
    channel_emulator,
    channel_estimator,
    error_meter,
    japsic_combiner,
    link_meter,
    llr_demapper,
    multipath_emulator,
    ofdm_demodulator,
    ofdm_modulator,
    phase_tracker,
    pilot_inserter,
    predicted_meter,
    set_vector_target,
    user_select,
    user_source,
    vector_target,
    vector_targets,
)
from .cellfree_python import version as __version__
from .checks import LinkWarning
from .custom import load_plugin, register_receiver
from .distributed import distributed_bound
from .experiment.sweep import SweepResult, sweep
from .gui import dashboard
from .hier import uplink_receiver, uplink_transmitter
from .meter import Measurement, count_errors, llrs, measure, spectral_efficiency
from .network import Network
from .ofdm import Ofdm
from .power import control_power
from .radios import impairments
from .scenario import Scenario, load_scenario
from .testbed import (
    Recording,
    fronthaul_sink,
    fronthaul_source,
    make_keys,
    open_recording,
    radio_adapter,
    sigmf_sink,
    sigmf_source,
)

__all__ = [
    "Burst",
    "Channel",
    "Figures",
    "LinkWarning",
    "Measurement",
    "Network",
    "Ofdm",
    "Receiver",
    "Recording",
    "Result",
    "Scenario",
    "SweepResult",
    "__version__",
    "analysis",
    "burst_detector",
    "channel_emulator",
    "channel_estimator",
    "combiner",
    "control_power",
    "count_errors",
    "dashboard",
    "distributed_bound",
    "error_meter",
    "find_burst",
    "fronthaul_sink",
    "fronthaul_source",
    "grc",
    "impairments",
    "japsic_combiner",
    "link_meter",
    "llr_demapper",
    "llrs",
    "load_plugin",
    "load_scenario",
    "make_keys",
    "measure",
    "multipath_emulator",
    "ofdm_demodulator",
    "ofdm_modulator",
    "open_recording",
    "phase_tracker",
    "pilot_inserter",
    "predicted_meter",
    "python_combiner",
    "radio_adapter",
    "register_receiver",
    "set_vector_target",
    "sigmf_sink",
    "sigmf_source",
    "spectral_efficiency",
    "sweep",
    "uplink_receiver",
    "uplink_transmitter",
    "user_select",
    "user_source",
    "vector_target",
    "vector_targets",
]
