# SPDX-License-Identifier: GPL-3.0-or-later
"""`Network.replace`."""

import numpy as np
import pytest
from gnuradio import cellfree
from gnuradio.cellfree.model.network import FIELDS

SCENARIO = cellfree.load_scenario(
    "book", aps=4, users=3, tau_c=24, tau_p=2, rician_k_db=2, waveform="ofdm", ap_outage=0.1
)
CHANGES = {
    "power_mw": [1, 2, 3],
    "pilot_index": [1, 1, 0],
    "gain_db": np.arange(12.0).reshape(4, 3),
    "clusters": np.eye(4, 3, dtype=bool),
    "active": [True, False, True],
    "modulation": "qpsk",
    "converter_bits": 3,
}


@pytest.mark.parametrize("key", CHANGES)
def test_one_field_changes_and_all_others_stay(key):
    network = SCENARIO.drop()
    changed = network.replace(**{key: CHANGES[key]})
    np.testing.assert_array_equal(getattr(changed, key), CHANGES[key])
    for other in FIELDS.keys() - {key}:
        np.testing.assert_equal(FIELDS[other].get(changed), FIELDS[other].get(network))


def test_clusters_follow_the_gains_until_they_are_given():
    network = SCENARIO.drop()
    moved = network.replace(gain_db=network.gain_db[::-1])
    np.testing.assert_array_equal(moved.clusters, network.clusters[::-1])
    fixed = network.replace(clusters=network.clusters).replace(gain_db=network.gain_db[::-1])
    np.testing.assert_array_equal(fixed.clusters, network.clusters)
    np.testing.assert_array_equal(fixed.replace(clusters=None).clusters, moved.clusters)


def test_a_moving_network_keeps_the_change_and_its_motion():
    network = cellfree.load_scenario("testbed", speed_m_s=20).drop()
    later = network.replace(power_mw=0.5, tau_p=6).at(1000)
    assert (later.power_mw.tolist(), later.tau_p) == ([0.5] * 4, 6)
    np.testing.assert_array_equal(later.gain_db, network.at(1000).gain_db)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"power": 1}, "did you mean power_mw"),
        ({"pilot_index": [0, 0.5, 1]}, r"pilot_index\[1\] = 0.5"),
        ({"pilot_index": [0, 2, 1]}, r"pilot_index\[1\] = 2"),
        ({"power_mw": [1, np.nan, 1]}, "power_mw = nan for user 1"),
        ({"gain_db": np.zeros((3, 4))}, r"gain_db has shape \[3, 4\]"),
        ({"clusters": np.full((4, 3), 0.3)}, "clusters holds 0.3"),
        ({"hidden_gains": "yes"}, "must be True or False"),
        ({"ofdm": 64}, "must be a cellfree.Ofdm"),
        ({"converter_bits": 2.5}, "converter_bits = 2.5"),
    ],
)
def test_mistakes_are_named(change, message):
    with pytest.raises(ValueError, match=message):
        SCENARIO.drop().replace(**change)


def test_gains_cannot_change_channels_that_are_played():
    network = cellfree.Network.from_channels(np.ones((2, 4, 3)), [0, 1, 1])
    with pytest.raises(ValueError, match="channels that are played"):
        network.replace(gain_db=network.gain_db + 3)
