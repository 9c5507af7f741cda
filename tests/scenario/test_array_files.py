# SPDX-License-Identifier: GPL-3.0-or-later
"""Gains and channels from the user's arrays."""

import os

import numpy as np
import pytest
import scipy.io
from gnuradio import cellfree

from support import Graph, assert_close, collected
from support.files import saved

GAIN_DB = np.random.default_rng(0).uniform(-30, 0, (6, 3))
NOISE_DBM = -174 + 10 * np.log10(20e6) + 5


def stored(folder, name, **arrays):
    path = folder / name
    if name.endswith(".npy"):
        np.save(path, *arrays.values())
    else:
        scipy.io.savemat(path, arrays) if name.endswith(".mat") else np.savez(path, **arrays)
    return path


@pytest.mark.parametrize("name", ["g.npy", "g.npz", "g.mat"])
@pytest.mark.parametrize(
    ("values", "keys"),
    [
        (GAIN_DB, {}),
        (GAIN_DB.T, {"file_axes": "user, ap"}),
        (GAIN_DB.T, {"users": 3}),
        (GAIN_DB + NOISE_DBM, {"file_unit": "db"}),
        (10 ** ((GAIN_DB + NOISE_DBM) / 10), {"file_unit": "linear"}),
        (10 ** (GAIN_DB / 10), {"file_unit": "linear_over_noise"}),
    ],
)
def test_gain_matrices(tmp_path, name, values, keys):
    scenario = cellfree.load_scenario(gains=stored(tmp_path, name, beta=values), **keys)
    for network in scenario.drop(), scenario.replace(power_mw=5).drop():
        np.testing.assert_allclose(network.gain_db, GAIN_DB)
        assert network.ap_xyz_m is None
    assert any("is read as [" in note for note in scenario.notes()) == ("file_axes" not in keys)


@pytest.mark.parametrize(
    ("arrays", "keys", "message"),
    [
        ({"a": GAIN_DB[:3]}, {}, r"shape \[3, 3\], which does not show which axis"),
        ({"a": GAIN_DB, "b": GAIN_DB}, {}, "holds a, b: name one"),
        ({"a": GAIN_DB[0]}, {}, r"shape \[3\]: must be \[ap, user\]"),
        ({"a": GAIN_DB + 1j}, {}, "give it as channels"),
        ({"a": GAIN_DB * np.nan}, {}, "nan for AP 0 and user 0"),
        ({"a": GAIN_DB + NOISE_DBM}, {}, "set file_unit: db"),
        ({"a": 10 ** (GAIN_DB / 10)}, {}, "looks linear"),
        ({"a": 60 - GAIN_DB}, {}, "or like a loss"),
        ({"a": GAIN_DB - 42}, {}, "set file_unit: db"),
        ({"a": GAIN_DB}, {"file_unit": "linear"}, "for AP 0 and user 0, as linear"),
        ({"a": GAIN_DB}, {"file_axes": "block,user"}, "must be an order of ap,user"),
        ({"a": GAIN_DB}, {"users": 4}, "users = 4: must be 3"),
    ],
)
def test_doubtful_gains_are_refused(tmp_path, arrays, keys, message):
    with pytest.raises(ValueError, match=message) as refusal:
        cellfree.load_scenario(gains=stored(tmp_path, "g.npz", **arrays), **keys)
    assert "g.npz" in str(refusal.value)


@pytest.mark.parametrize("counts", [{}, {"users": 3}, {"aps": 8}], ids=str)
def test_the_axes_of_matlabs_channels_are_not_guessed(tmp_path, counts):
    path = stored(tmp_path, "h.mat", H=np.ones((8, 3, 50), complex))
    with pytest.raises(ValueError, match="does not show which axis is which"):
        cellfree.load_scenario(channels=path, **counts)
    assert len(cellfree.load_scenario(channels=path, aps=8, users=3).drop().channels) == 50


class Trap:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return os.mkdir, (str(self.path),)


def test_no_pickle_is_ever_loaded(tmp_path):
    trap = np.array([Trap(tmp_path / "sprung")])
    trap.dump(tmp_path / "plain.npy")
    for path in (
        stored(tmp_path, "g.npy", a=trap),
        stored(tmp_path, "g.npz", a=trap),
        tmp_path / "plain.npy",
    ):
        with pytest.raises(ValueError, match="is not a readable"):
            cellfree.load_scenario(gains=path)
    assert cellfree.load_scenario(gains=stored(tmp_path, "h.npz", a=trap, b=GAIN_DB)).aps == 6
    assert not (tmp_path / "sprung").exists()


@pytest.mark.parametrize("name", ["g.npy", "g.npz", "g.mat"])
def test_a_cut_file_is_refused(tmp_path, name):
    content = stored(tmp_path, name, a=GAIN_DB).read_bytes()
    for length in (0, 3, 20, 140, len(content) - 9):
        with pytest.raises(ValueError, match=name):
            cellfree.load_scenario(gains=saved(tmp_path, content[:length], name))


def test_channels_are_played_in_a_loop_and_receivers_know_only_their_gains(tmp_path):
    h = 30 * np.random.default_rng(0).standard_normal((4, 6, 6)).view(complex)
    path = stored(tmp_path, "h.mat", H=h.transpose(1, 2, 0), positions=np.zeros((6, 2)))
    keys = {
        "antennas_per_ap": 2,
        "tau_p": 3,
        "tau_c": 30,
        "file_axes": ["antenna", "user", "block"],
    }
    network = cellfree.load_scenario(channels=f"{path}:H", **keys).drop()
    assert (network.aps, network.users, network.correlation) == (3, 3, None)
    mean_gain = (abs(h) ** 2).reshape(4, 3, 2, 3).mean((0, 2))
    np.testing.assert_allclose(10 ** (network.gain_db / 10), mean_gain, rtol=1e-5)

    expected = 10 * h[np.arange(9) % 4].swapaxes(1, 2)
    assert_close(cellfree.Channel(network, seed=5).state(9)[:, :3], expected, 1e-6)
    graph = Graph().link(cellfree.Network.from_pmt(network.to_pmt()), 9)
    sink = graph.tap(graph.emulator)
    graph.complete()
    noise = collected(sink, 30, 6)[:, 3:] - network.data(9) @ expected
    assert np.mean(abs(noise) ** 2) == pytest.approx(1, abs=0.15)

    frames = collected(sink, 30, 6)
    blind = cellfree.Network.from_gains(
        network.gain_db, network.pilot_index, 30, 3, antennas_per_ap=2
    )
    first, second = (cellfree.Receiver(net, "lpmmse").process(frames) for net in (network, blind))
    np.testing.assert_array_equal(first.symbols, second.symbols)
