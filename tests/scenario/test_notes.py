# SPDX-License-Identifier: GPL-3.0-or-later
"""A default that decides the result is named, and one that does not is passed over."""

import numpy as np
import pytest
from gnuradio import cellfree

load = cellfree.load_scenario


@pytest.mark.parametrize("preset", ["paper", "book", "testbed", "large", "huge"])
def test_presets_are_quiet(preset):
    assert load(preset).notes() == []


@pytest.mark.parametrize(
    ("keys", "words", "remedy"),
    [
        ({"users": 3}, "3 users share one pilot by default", {"tau_p": 3, "pilot_rule": "greedy"}),
        ({"users": 3}, "tau_p=3 with pilot_rule=greedy gives each its own", {"tau_p": 1}),
        ({"tau_p": 40}, "cells uses only 10 of the pilots", {"pilot_rule": "greedy"}),
        ({"snr_db": 0}, "with the equal gains of snr_db", {"estimate_error_db": -20}),
        ({"snr_db": 0, "pilot_rule": "random"}, "; tau_p=40 gives each its own", {"tau_p": 40}),
        ({"carrier_hz": 28e9}, "gain_at_1m_db is still that for 2 GHz", {"gain_at_1m_db": -61}),
    ],
)
def test_a_note_names_the_key_until_it_is_set(keys, words, remedy):
    scenario = load(**keys)
    (note,) = scenario.notes()
    assert words in note
    assert scenario.replace(**remedy).notes() == []


def test_users_from_a_file_are_told_that_they_share_pilots(tmp_path):
    np.save(path := tmp_path / "g.npy", -np.arange(42.0).reshape(7, 6))
    for preset, pilots in ("paper", 2), ("testbed", 4):
        scenario = load(preset, gains=path)
        assert f"6 users share {pilots} pilots by default" in scenario.notes()[-1]
        assert len(scenario.replace(tau_p=6).notes()) == 1
    assert "angular_spread_deg has no effect" in scenario.replace(antennas_per_ap=2).notes()[-1]


def test_only_keys_that_the_user_set_are_said_to_have_no_effect():
    scenario = load("book", snr_db=0, users=10, antennas_per_ap=1)
    assert scenario.notes() == []
    assert scenario.replace(noise_figure_db=9).notes()[0].startswith("noise_figure_db has no")
    assert cellfree.Scenario(power_exponent=1).notes()[0].startswith("power_exponent has no")
