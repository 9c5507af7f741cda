# SPDX-License-Identifier: GPL-3.0-or-later
"""Scenarios: the recipes from which networks are dropped."""

from .loading import PRESETS, load_scenario
from .recipe import Scenario

__all__ = ["PRESETS", "Scenario", "load_scenario"]
