# SPDX-License-Identifier: GPL-3.0-or-later
"""The live dashboard. Qt and pyqtgraph load only when one is made."""

from .block import dashboard
from .signal_block import signal_dashboard

__all__ = ["dashboard", "signal_dashboard"]
