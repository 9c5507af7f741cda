# SPDX-License-Identifier: GPL-3.0-or-later
"""Sweeps: many drops, several receivers on the same frames, and any keys varied."""

from .engine import run_sweep, sweep
from .plan import Plan
from .result import SweepResult

__all__ = ["Plan", "SweepResult", "run_sweep", "sweep"]
