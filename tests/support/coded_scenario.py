# SPDX-License-Identifier: GPL-3.0-or-later
"""A small coded link, whose slots take a moment, and its runs and drops in this process."""

import json

from gnuradio import cellfree
from gnuradio.cellfree.experiment.sweep import Plan
from gnuradio.cellfree.experiment.sweep.drop import evaluate_drop
from gnuradio.cellfree.experiment.sweep.plan import Length

from .processes import printed

SLOT, SEED = 4, 7
KEYS = {"aps": 9, "users": 4, "tau_c": 60, "tau_p": 4, "pilot_rule": "greedy", "side_m": 300}
KEYS |= {"coding": "ldpc", "blocks_per_slot": SLOT}
SCENARIO = cellfree.load_scenario(**KEYS)


def settings(**keys):
    return [f"--set={key}={value}" for key, value in (KEYS | keys).items()]


SETTINGS = settings()


def report_of(command, receivers, *args):
    return json.loads(printed(command, *args, *(f"--receiver={r}" for r in receivers), "--json"))


def run_link(receivers, *args, **keys):
    return report_of("run", receivers, *settings(**keys), f"--seed={SEED}", *args)


def drop_of(receivers, slots=None, errors=None, **keys):
    [case] = Plan(SCENARIO.replace(**keys), receivers, 1, None, 0).cases
    return evaluate_drop(case, SEED, Length(slots * SLOT if slots else case.default_blocks, errors))
