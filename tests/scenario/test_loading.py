# SPDX-License-Identifier: GPL-3.0-or-later
"""The files that describe a scenario."""

import json

import numpy as np
import pytest
import yaml
from gnuradio import cellfree
from hypothesis import given
from hypothesis import strategies as st

from support import ROOT

load = cellfree.load_scenario


@pytest.mark.parametrize("dump", [yaml.safe_dump, json.dumps])
def test_a_scenario_loads_from_its_own_dump(tmp_path, dump):
    scenario = load(users=2, power_mw=np.array([1e-4, 3]), wrap_around=False)
    (tmp_path / "s.yaml").write_text(dump(scenario.to_dict()))
    assert load(tmp_path / "s.yaml") == scenario


@pytest.mark.parametrize("newline", ["\n", "\r\n"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_files_as_people_save_them(tmp_path, encoding, newline):
    text = "# Büro\nusers: 010\nbandwidth_hz: 10e6\npower_mw: '1e-1'\nwrap_around: No\naps: 9\n"
    (tmp_path / "s.yaml").write_text(text, encoding=encoding, newline=newline)
    expected = load(users=10, bandwidth_hz=1e7, power_mw=0.1, wrap_around=False, aps=4)
    assert load(str(tmp_path / "s.yaml"), aps=4) == expected


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"aps: 4\nuser: 3", r"line 2: unknown scenario key 'user' \(did you mean users"),
        (b"aps: 4\naps: 5", "line 2: aps is given twice"),
        (b"side_m: 1,5", "line 1: side_m = '1,5': must be a number"),
        (b"side_m: .nan", "side_m = '.nan'"),
        (b"users:", "users = ''"),
        (b"users: 0", "users = 0: must be a whole number from 1 to 8192"),
        (b"users: {a: 1}", "users is nested"),
        (b"power_mw: &a [*a]", "power_mw is nested"),
        (b"users: !!python/object/apply:os.getpid []", r"users = \[\]"),
        (b"version: 2", "version = 2: must be 1"),
        (b"preset: lab", "unknown preset 'lab'"),
        (b"aps: [1, 2", "line 1: not valid YAML"),
        (b"aps: 4\n---\naps: 5", "not valid YAML"),
        (b"", "must hold lines"),
        (b"aps = 4", "must hold lines"),
        (b"\x00\x01", "not a text file"),
        (b"[" * 5000, "nested too deeply"),
        (b"#" * 2_000_000, "is larger than"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_files_are_refused_by_name_line_and_cause(tmp_path, content, message):
    (tmp_path / "bad.yaml").write_bytes(content)
    with pytest.raises(ValueError, match=rf"bad\.yaml'.*{message}"):
        load(tmp_path / "bad.yaml")


@given(
    key=st.sampled_from(cellfree.Scenario.keys()),
    value=st.one_of(
        st.none(),
        st.booleans(),
        st.integers(-3, 60),
        st.sampled_from([2**63, 10**400]),
        st.floats(),
        st.text(max_size=4),
        st.lists(st.floats(), max_size=3),
    ),
)
def test_any_value_gives_a_network_or_a_refusal_that_names_a_key(key, value):
    try:
        network, refusal = load(aps=4, users=3).replace(**{key: value}).drop(), ""
    except ValueError as error:
        network, refusal = None, str(error)
    if network:
        network = network.replace(hidden_gains=False)
    assert np.isfinite(network.gain_db).all() if network else key in refusal or "SNR" in refusal


def test_the_example_scenario_drops():
    assert load(ROOT / "examples" / "hall.yaml").drop().users == 6


def test_spaces_from_web_pages_are_spaces(tmp_path):
    text = "users:\u00a02\u00a0# two\npower_mw\u00a0:\n\u00a0\u00a0-\u00a01\n\u00a0\u00a0-\u202f2\n"
    (tmp_path / "s.yaml").write_text(text + "speed_m_s: &v [1, 3]\npilot_power_mw:\t*v", "utf-8")
    expected = load(users=2, power_mw=[1, 2], speed_m_s=[1, 3], pilot_power_mw=[1, 3])
    assert load(tmp_path / "s.yaml") == expected
