# SPDX-License-Identifier: GPL-3.0-or-later
"""Channel states that a user hands back to a receiver."""

import pickle

import numpy as np
import pytest
from gnuradio import cellfree

from support import transmit


@pytest.fixture(scope="module")
def refined(campus):
    network = campus.drop(1)
    frames = transmit(network, 4)[1]
    return network, frames, cellfree.Receiver(network, "mmse:refine=4").process(frames)


def test_a_refined_state_predicts_the_same_again(refined):
    network, frames, result = refined
    again = cellfree.Receiver(network, "mmse")
    np.testing.assert_array_equal(again.process(frames, result.state).sinr, result.sinr)
    part = result.state.copy()[1:3]
    np.testing.assert_array_equal(again.weigh(frames[1:3], part).sinr, result.sinr[1:3])
    assert (again.process(frames, np.array(result.state)).sinr > result.sinr).all()


@pytest.mark.parametrize(
    "change",
    [
        lambda state: state * 1,
        lambda state: state[[0, 1, 2, 3]],
        lambda state: np.concatenate([state[:2], state[2:]]),
        lambda state: pickle.loads(pickle.dumps(state)),
    ],
)
def test_a_refined_state_that_has_lost_its_mixing_warns(refined, change):
    network, frames, result = refined
    with pytest.warns(cellfree.LinkWarning, match="predicted SINR is too high"):
        cellfree.Receiver(network, "mmse").process(frames, change(result.state))


def test_a_refined_state_computes_like_any_array(refined):
    state = refined[2].state
    assert type(abs(state).max()) is np.float32
    assert type(refined[2].estimate) is np.ndarray


@pytest.mark.parametrize("method", ["state", "noisy_state"])
def test_the_first_blocks_state_warns_once_the_channel_has_moved_on(method):
    network = cellfree.load_scenario("iid", aps=4, users=2, estimate_error_db=-10).drop()
    channel = cellfree.Channel(network)
    state = getattr(channel, method)
    channel.transmit(network.data(3))
    first = state(3)
    channel.transmit(network.data(3))
    with pytest.warns(cellfree.LinkWarning, match="first_block=3"):
        np.testing.assert_array_equal(state(3), first)
    np.testing.assert_array_equal(state(3, first_block=0), first)
    np.testing.assert_array_equal(state(6)[3:], state(3, first_block=3))
