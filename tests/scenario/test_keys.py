# SPDX-License-Identifier: GPL-3.0-or-later
"""What the declarations of the scenario keys promise, against what a scenario does."""

import re

import numpy as np
import pytest
from gnuradio import cellfree
from gnuradio.cellfree.scenario import KEYS

from support import command


def test_a_file_of_the_stated_defaults_is_the_paper_preset(tmp_path):
    lines = [f"{key.name}: {key.default_text}" for key in KEYS.values()]
    (tmp_path / "s.yaml").write_text("\n".join(lines))
    assert cellfree.load_scenario(tmp_path / "s.yaml") == cellfree.load_scenario("paper")


@pytest.mark.parametrize("name", [n for n, key in KEYS.items() if "a number from" in key.allowed])
def test_the_stated_range_is_the_one_that_is_checked(name):
    key = KEYS[name]
    low, high = map(float, re.match(r"a number from (\S+) to ([^,]+)", key.allowed).groups())
    assert (key.checked(low), key.checked(high)) == (low, high)
    for beyond in np.nextafter([low, high], [-np.inf, np.inf]):
        with pytest.raises(ValueError, match=f"^{name} = .*: must be {re.escape(key.allowed)}$"):
            cellfree.load_scenario(**{name: beyond})


def test_a_key_without_effect_gets_a_note_only_if_it_was_changed():
    note = "power_exponent has no effect unless power_control is fractional"
    changed = cellfree.load_scenario(power_exponent=0.5)
    assert changed.notes() == [note]
    assert changed.replace(power_control="fractional").notes() == []
    assert changed.replace(power_exponent=-0.5).notes() == []


def test_the_command_line_explains_every_key():
    done = command("run", "--help-keys")
    assert done.returncode == 0
    assert sorted(re.findall(r"^  (\w+) = ", done.stdout, re.M)) == sorted(cellfree.Scenario.keys())
    assert (
        "side_m = 1000 (m) The side of the square area. It must be a number from 0.01 to 1e+07."
        in " ".join(done.stdout.split())
    )


def test_a_key_without_effect_gets_a_note():
    assert cellfree.load_scenario(power_exponent=1).notes() == [
        "power_exponent has no effect unless power_control is fractional"
    ]
    assert not cellfree.load_scenario(power_exponent=1, power_control="fractional").notes()
