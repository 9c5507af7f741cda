# SPDX-License-Identifier: GPL-3.0-or-later
"""What `cellfree bench` measures."""

from .scaling import peak_memory_mb, time_flowgraph, time_threads
from .stages import time_stages
from .transport import time_transport
from .waveform import on_symbols, time_waveform

__all__ = [
    "on_symbols",
    "peak_memory_mb",
    "time_flowgraph",
    "time_stages",
    "time_threads",
    "time_transport",
    "time_waveform",
]
