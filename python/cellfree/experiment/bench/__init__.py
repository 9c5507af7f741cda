# SPDX-License-Identifier: GPL-3.0-or-later
"""What `cellfree bench` measures."""

from .air import time_air
from .coded import CODED_RECEIVERS, coded_jobs, without_coding
from .precoding import precoding_jobs, with_precoders_apart
from .scaling import peak_memory_mb, time_flowgraph, time_threads
from .stages import deciding_jobs, time_stages
from .transport import time_transport
from .waveform import on_symbols, time_waveform

__all__ = [
    "CODED_RECEIVERS",
    "coded_jobs",
    "deciding_jobs",
    "on_symbols",
    "peak_memory_mb",
    "precoding_jobs",
    "time_air",
    "time_flowgraph",
    "time_stages",
    "time_threads",
    "time_transport",
    "time_waveform",
    "with_precoders_apart",
    "without_coding",
]
