# SPDX-License-Identifier: GPL-3.0-or-later
"""Cell-free massive MIMO, as GNU Radio blocks and as functions on arrays."""

try:
    from . import cellfree_python as cellfree_python
except ImportError as error:
    if "unknown base type" not in str(error):
        raise
    raise ImportError(
        f"gr-cellfree was built with another pybind11 than GNU Radio's ({error}); pip uninstall "
        "pybind11, and rebuild with pybind11-dev or environment.yml's pins"
    ) from None

from . import grc, released
from .cellfree_python import (
    Figures,
    air_emulator,
    beacon_source,
    burst_detector,
    channel_emulator,
    downlink_emulator,
    downlink_meter,
    emulated_radio,
    equaliser,
    error_meter,
    japsic_combiner,
    link_meter,
    llr_demapper,
    multipath_emulator,
    ofdm_demodulator,
    ofdm_modulator,
    packet_file_sink,
    packet_file_source,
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
from .experiment.sweep import SweepResult, sweep
from .flowgraph.air import ap_front_end, cpu_receiver, signal_receiver, user_transmitter
from .flowgraph.blocks import channel_estimator, combiner, python_combiner, skip_ports
from .flowgraph.coded import (
    coded_receiver,
    coded_source,
    decoder,
    packet_decoder,
    packet_receiver,
    packet_transmitter,
)
from .flowgraph.downlink import precoder
from .flowgraph.emulated_air import emulated_beacon, emulated_uplink
from .flowgraph.hier import uplink_receiver, uplink_transmitter
from .flowgraph.impairments import impairments
from .gui import dashboard, signal_dashboard
from .link import analysis, nr
from .link.arrays import Channel, Receiver, Result, Weighing
from .link.bursts import Burst, find_burst
from .link.coded import CodedReceiver, Decoded, Decoder, LinkAdapter, encode, random_payloads
from .link.custom import (
    noise_covariance,
    register_detector,
    register_estimator,
    register_receiver,
    register_selection,
)
from .link.distributed import distributed_bound
from .link.downlink.air import DownlinkChannel, Equalised, equalise, estimate_mismatch
from .link.downlink.local_mr import local_mr_se
from .link.downlink.meter import DownlinkMeter
from .link.downlink.precoder import Precoder, Precoding, downlink_se
from .link.meter import Measurement, count_errors, llrs, measure, spectral_efficiency
from .link.power import control_power
from .link.uatf import UatfBound, uatf_bound
from .model import signatures
from .model.checks import LinkWarning
from .model.coding import Coding, Grant
from .model.network import Network
from .model.ofdm import Ofdm
from .model.plugins import load_plugin
from .scenario import Scenario, load_scenario
from .scenario.path_loss import register_path_loss
from .scenario.schemes import register_scheme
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
    "CodedReceiver",
    "Coding",
    "Decoded",
    "Decoder",
    "DownlinkChannel",
    "DownlinkMeter",
    "Equalised",
    "Figures",
    "Grant",
    "LinkAdapter",
    "LinkWarning",
    "Measurement",
    "Network",
    "Ofdm",
    "Precoder",
    "Precoding",
    "Receiver",
    "Recording",
    "Result",
    "Scenario",
    "SweepResult",
    "UatfBound",
    "Weighing",
    "__version__",
    "air_emulator",
    "analysis",
    "ap_front_end",
    "beacon_source",
    "burst_detector",
    "channel_emulator",
    "channel_estimator",
    "coded_receiver",
    "coded_source",
    "combiner",
    "control_power",
    "count_errors",
    "cpu_receiver",
    "dashboard",
    "decoder",
    "distributed_bound",
    "downlink_emulator",
    "downlink_meter",
    "downlink_se",
    "emulated_beacon",
    "emulated_radio",
    "emulated_uplink",
    "encode",
    "equalise",
    "equaliser",
    "error_meter",
    "estimate_mismatch",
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
    "local_mr_se",
    "make_keys",
    "measure",
    "multipath_emulator",
    "noise_covariance",
    "nr",
    "ofdm_demodulator",
    "ofdm_modulator",
    "open_recording",
    "packet_decoder",
    "packet_file_sink",
    "packet_file_source",
    "packet_receiver",
    "packet_transmitter",
    "phase_tracker",
    "pilot_inserter",
    "precoder",
    "predicted_meter",
    "python_combiner",
    "radio_adapter",
    "random_payloads",
    "register_detector",
    "register_estimator",
    "register_path_loss",
    "register_receiver",
    "register_scheme",
    "register_selection",
    "set_vector_target",
    "sigmf_sink",
    "sigmf_source",
    "signal_dashboard",
    "signal_receiver",
    "skip_ports",
    "spectral_efficiency",
    "sweep",
    "uatf_bound",
    "uplink_receiver",
    "uplink_transmitter",
    "user_select",
    "user_source",
    "user_transmitter",
    "vector_target",
    "vector_targets",
]

signatures.wrap_long_signatures([globals()[name] for name in __all__], __name__)
released.install()
