# SPDX-License-Identifier: GPL-3.0-or-later
"""Zero forcing, small cells, cellular massive MIMO and perfect channel knowledge."""

import numpy as np
import pytest
from gnuradio import cellfree

from support import assert_close, textbook, transmit


def test_zero_forcing_is_the_pseudo_inverse(target, campus):
    network = campus.drop(1)
    weighing = cellfree.Receiver(network, "zf").weigh(transmit(network, 3)[1])
    expected = np.linalg.pinv(weighing.estimate.swapaxes(1, 2).astype(complex))
    assert_close(weighing.weights, expected, 1e-4)


def test_zero_forcing_takes_parallel_estimates_but_not_more_users_than_antennas():
    network = cellfree.Network.from_gains(np.zeros((6, 3)), [0, 0, 1], tau_p=2)
    sinr = cellfree.Receiver(network, "zf").process(transmit(network, 20)[1]).sinr
    assert ((sinr[:, :2] > 0.1) & (sinr[:, :2] < 1)).mean() > 0.9
    with pytest.raises(ValueError, match="users = 3: must be at most the 2 antennas for zf"):
        cellfree.Receiver(cellfree.Network.from_gains(np.zeros((2, 3)), [0, 1, 2]), "zf")


@pytest.mark.unsanitized
def test_a_small_cell_is_local_mmse_at_the_best_ap(campus):
    network, n = campus.drop(2), campus.antennas_per_ap
    result = cellfree.Receiver(network, "smallcell").process(transmit(network, 150)[1])
    assert (result.selected == result.selected[0]).all()
    assert (result.selected[0].sum(axis=1) == 1).all()
    alone = np.empty((network.aps, *result.sinr.shape))
    for ap in range(network.aps):
        for block, state in enumerate(result.state[:, :, ap * n : (ap + 1) * n].astype(complex)):
            g, z = state[:-n].T, state[-n:]
            alone[ap, block] = textbook.sinr(np.linalg.solve(g @ g.conj().T + z, g).conj().T, g, z)
    chosen, users = result.selected[0].argmax(axis=1), np.arange(network.users)
    np.testing.assert_allclose(result.sinr.T, alone[chosen, :, users], rtol=1e-3)
    se = np.log2(1 + alone).mean(axis=1)
    assert all(se[chosen, users] > 0.95 * se.max(axis=0))


def test_cellular_has_the_textbooks_users_and_antennas():
    cellular, book = (
        cellfree.load_scenario(name, angular_spread_deg=None).drop(5)
        for name in ("cellular", "book")
    )
    np.testing.assert_array_equal(cellular.user_xyz_m, book.user_xyz_m)
    assert (cellular.aps, cellular.antennas) == (4, book.antennas)


def test_perfect_knowledge_must_be_given_and_is_refused_where_there_is_none(small):
    receiver, (_, frames) = cellfree.Receiver(small, "mmse:estimator=perfect"), transmit(small, 2)
    with pytest.raises(ValueError, match="estimator=perfect needs the true channel"):
        receiver.process(frames)
    with pytest.raises(ValueError, match="needs the true channel"):
        cellfree.uplink_receiver(small, "mmse:estimator=perfect")
    truth = cellfree.Channel(small).state(2)
    np.testing.assert_array_equal(receiver.process(frames, truth).state, truth)
    for keys in ({"waveform": "ofdm"}, {"known_gains": False}, {"estimate_error_db": -9}):
        with pytest.raises(ValueError, match=r"estimator.* needs"):
            cellfree.Receiver(cellfree.load_scenario("testbed", **keys).drop(), receiver.spec)


def test_a_program_may_still_register_the_names_that_came_later(small, monkeypatch):
    monkeypatch.setitem(cellfree.link.custom.REGISTERED, "zf", None)
    cellfree.register_receiver("zf", lambda g, z, scale=1: g.conj().T)
    own, mf = (
        cellfree.Receiver(small, s).process(transmit(small, 1)[1]) for s in ("zf:scale=2", "mf")
    )
    assert_close(own.sinr, mf.sinr, 1e-5)
