# SPDX-License-Identifier: GPL-3.0-or-later
"""From one process to a testbed: recordings, remote APs and radios."""

from .blocks import fronthaul_sink, fronthaul_source, radio_adapter, sigmf_sink, sigmf_source
from .keys import make_keys
from .opening import open_recording
from .recording import Recording

__all__ = [
    "Recording",
    "fronthaul_sink",
    "fronthaul_source",
    "make_keys",
    "open_recording",
    "radio_adapter",
    "sigmf_sink",
    "sigmf_source",
]
