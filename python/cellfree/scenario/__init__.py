# SPDX-License-Identifier: GPL-3.0-or-later
"""Scenarios: the recipes from which networks are dropped."""

from .declaration import Key
from .keys import KEYS
from .loading import PRESETS, load_scenario
from .recipe import Scenario

__all__ = ["KEYS", "PRESETS", "Key", "Scenario", "load_scenario"]
