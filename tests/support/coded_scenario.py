# SPDX-License-Identifier: GPL-3.0-or-later
"""A small coded link, whose slots take a moment."""

from gnuradio import cellfree

SLOT = 4
KEYS = {"aps": 9, "users": 4, "tau_c": 60, "tau_p": 4, "pilot_rule": "greedy", "side_m": 300}
KEYS |= {"coding": "ldpc", "blocks_per_slot": SLOT}
SCENARIO = cellfree.load_scenario(**KEYS)
SETTINGS = [f"--set={key}={value}" for key, value in KEYS.items()]
