# SPDX-License-Identifier: GPL-3.0-or-later
"""The choice of each MCS, and HARQ."""

import pickle

import numpy as np
import pytest
from gnuradio import cellfree

from support.coded import SLOT, small
from support.coded_arrays import column, delivered, run_link


@pytest.mark.parametrize(("target_bler", "delay"), [(0.05, 1), (0.05, 4), (0.3, 1)])
@pytest.mark.unsanitized
def test_it_holds_the_target_and_beats_any_common_mcs(target_bler, delay):
    network = small(5)
    history = run_link(network, "mmse", 325, target_bler=target_bler, feedback_slots=delay)[25:]
    assert 1 - column(history, "ok").mean() == pytest.approx(target_bler, rel=0.3)
    if target_bler == 0.05:
        fixed = [delivered(run_link(network, "mmse", 30, mcs=mcs)) for mcs in range(6, 16, 2)]
        assert delivered(history) / 300 > 0.95 * max(fixed) / 30


@pytest.mark.parametrize(("table", "top"), [("qam256", 27), ("qam64", 28), ("low_se", 28)])
def test_it_reaches_both_ends_of_each_table(table, top):
    strong, weak = (run_link(small(db), "mmse", 4, mcs_table=table) for db in (45, -25))
    assert (strong[-1].grant.mcs >= top - 1).all()
    assert strong[-1].decoded.ok.all()
    assert (weak[-1].grant.mcs == 0).all()


@pytest.mark.parametrize("gain_db", [45, 13, -25])
@pytest.mark.unsanitized
def test_it_follows_a_sudden_change_after_a_long_time(gain_db):
    first, later = small(gain_db), small(5)
    network = first.followed_by(lambda epoch: later if epoch else first, 200 * SLOT)
    changed, steady = run_link(network, "mmse", 270)[-20:], run_link(later, "mmse", 125)[-100:]
    assert delivered(changed) / 20 > 0.7 * delivered(steady) / 100


def test_a_grant_ignores_feedback_that_is_not_yet_due():
    history = run_link(small(), "mmse", 5, feedback_slots=3)
    assert column(history, "mcs").min(axis=1).astype(bool).tolist() == [0, 0, 0, 1, 1]


@pytest.mark.parametrize("spec", ["mmse", "mmse:turbo=4"])
@pytest.mark.parametrize("poison", [np.nan, 0])
def test_bad_slots_teach_it_as_little_as_lost_feedback(spec, poison):
    bad = range(8, 16)

    def damage(slot, frames):
        frames *= poison if slot in bad else 1

    with pytest.warns(cellfree.LinkWarning, match="unusable"):
        damaged = run_link(small(), spec, 18, damage)
    unheard = run_link(small(), spec, 18, lost_feedback=bad)
    for history in (damaged, unheard):
        assert (column(history, "mcs")[8:17] == history[8].grant.mcs).all()
    assert column(damaged, "ok")[16:].mean() > 0.6


@pytest.mark.parametrize("spec", ["mmse", "japsic:turbo=4"])
def test_soft_combining_delivers_what_no_single_transmission_can(spec):
    network = small(0)
    assert delivered(run_link(network, spec, 12, mcs=10)) == 0
    history = run_link(network, spec, 12, mcs=10, retransmissions=5)
    assert column(history, "ok").sum(axis=0).min() >= 2
    assert column(history, "rv")[:3, 0].tolist() == [0, 2, 3]
    assert np.array_equal(column(history, "new_data")[1:], column(history, "ok")[:-1])


def test_a_transport_block_is_given_up_after_its_last_retransmission():
    history = run_link(small(-20), "mmse", 7, mcs=20, retransmissions=2)
    assert column(history, "first_slot")[:, 0].tolist() == [0, 0, 0, 3, 3, 3, 6]
    assert column(history, "last")[:, 0].tolist() == [0, 0, 1, 0, 0, 1, 0]


@pytest.mark.parametrize(("spec", "mcs"), [("mmse", 13), ("japsic:turbo=4", 17)])
@pytest.mark.parametrize("poison", [np.nan, 0, 1e30])
def test_a_bad_slot_leaves_the_soft_buffer_as_it_was(spec, mcs, poison):
    def damage(slot, frames):
        if slot == 1:
            frames[:] = poison

    with pytest.warns(cellfree.LinkWarning, match="unusable"):
        history = run_link(small(8), spec, 3, damage, mcs=mcs, retransmissions=3)
    assert column(history, "ok").sum(axis=1).tolist() == [0, 0, 3]
    assert column(history, "rv")[:, 0].tolist() == [0, 2, 2]


def test_a_payload_whose_feedback_was_lost_is_sent_again_and_counted_once():
    history = run_link(small(), "mmse:turbo=3", 3, lost_feedback=[0], mcs=3, retransmissions=2)
    assert column(history, "ok").all()
    assert column(history, "first_slot")[:, 0].tolist() == [0, 0, 2]
    assert column(history, "delivered_bits").any(axis=1).tolist() == [True, False, True]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"mcs": 28}, "mcs = 28"),
        ({"mcs": -1}, "mcs = -1"),
        ({"mcs": [1, 2]}, "mcs"),
        ({"mcs": []}, "mcs"),
        ({"mcs": 2.5}, "mcs"),
        ({"mcs": "best"}, "mcs"),
        ({"mcs_table": "qam1024"}, "mcs_table"),
        ({"target_bler": 0}, "target_bler"),
        ({"target_bler": np.nan}, "target_bler"),
        ({"retransmissions": -1}, "retransmissions"),
        ({"feedback_slots": 0}, "feedback_slots"),
    ],
)
def test_bad_settings_are_refused_by_name(keys, message):
    with pytest.raises(ValueError, match=message):
        cellfree.LinkAdapter(small(), **keys)


def test_a_slot_too_short_for_any_payload_is_refused():
    network = cellfree.Network.from_gains(np.zeros((2, 1)), [0], tau_c=3, tau_p=1)
    with pytest.raises(ValueError, match="blocks_per_slot or tau_c"):
        cellfree.LinkAdapter(network)


def test_a_networks_coding_survives_pickling_and_sets_the_adapters_defaults():
    network = pickle.loads(pickle.dumps(small(mcs=[3, 4, 5], mcs_table="low_se")))
    grant = cellfree.LinkAdapter(network).grant()
    assert (grant.mcs.tolist(), grant.mcs_table) == ([3, 4, 5], "low_se")
