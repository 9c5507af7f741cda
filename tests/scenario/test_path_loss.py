# SPDX-License-Identifier: GPL-3.0-or-later
"""The laws of path loss, and schemes."""

import pickle

import numpy as np
import pytest
from gnuradio import cellfree
from gnuradio.cellfree.scenario.path_loss import LAWS, Spans
from gnuradio.cellfree.scenario.propagation import noise_dbm

# From ns-3 3.37. The law, carrier, ground distance and both heights give the loss with and without
# a line of sight, and the share of 40,000 links that had one.
NS3 = [
    ("umi", 2e9, 15, 10, 1.5, 64.388, 72.463, 1.000),
    ("umi", 3.5e9, 60, 10, 1.5, 80.713, 96.910, 0.431),
    ("umi", 2e9, 400, 10, 1.5, 102.982, 120.668, 0.044),
    ("umi", 28e9, 150, 10, 4.5, 107.047, 129.151, 0.132),
    ("umi", 0.9e9, 1500, 10, 2.5, 116.539, 133.242, 0.011),
    ("indoor-mixed", 3.5e9, 1, 3, 1, 49.327, 49.327, 1.000),
    ("indoor-mixed", 3.5e9, 4, 3, 1, 54.535, 55.762, 0.553),
    ("indoor-mixed", 28e9, 20, 3, 1, 83.888, 103.246, 0.209),
    ("indoor-open", 2.4e9, 4, 3, 1, 51.258, 51.682, 1.000),
    ("indoor-open", 6e9, 30, 3, 1, 73.534, 93.287, 0.702),
    ("indoor-open", 60e9, 90, 3, 1, 101.773, 136.428, 0.447),
]


def path_gain_db(scenario, seed=0):
    return scenario.drop(seed).gain_db + noise_dbm(scenario.bandwidth_hz, scenario.noise_figure_db)


def offsets_m(network):
    """[ap, user, xy], around the edges of a square kilometre."""
    return (network.user_xyz_m[:, :2] - network.ap_xyz_m[:, None, :2] + 500) % 1000 - 500


@pytest.mark.parametrize("row", NS3)
def test_tr_38901_agrees_with_ns3(row):
    law, carrier_hz, ground_m, ap_m, user_m, clear_db, blocked_db, share = row
    spans = Spans(np.full((1, 40_000), ground_m), np.array(ap_m), np.array(user_m), carrier_hz)
    paths = LAWS[law](spans, np.random.default_rng(0))
    expected = np.where(paths.in_sight, clear_db, blocked_db)
    np.testing.assert_allclose(-paths.median_db, expected, atol=0.01)
    assert paths.in_sight.mean() == pytest.approx(share, abs=0.01)


def test_links_in_sight_have_less_shadowing_and_the_only_k_factor():
    keys = {"path_loss": "umi", "user_height_m": 1.5, "rician_k_db": 9, "side_m": 300, "users": 80}
    scenario = cellfree.load_scenario(**keys, wrap_around=False, shadowing_distance_m=0)
    network = scenario.drop()
    ground_m = np.linalg.norm(network.ap_xyz_m[:, None, :2] - network.user_xyz_m[:, :2], axis=2)
    clear_db, blocked_db = LAWS["umi"].losses_db(Spans(ground_m, np.array(10), np.array(1.5), 2e9))
    in_sight = network.rician_k_db == 9
    assert (network.rician_k_db[~in_sight] == -np.inf).all()
    shadowing = path_gain_db(scenario) + np.where(in_sight, clear_db, blocked_db)
    assert [shadowing[in_sight].std(), shadowing[~in_sight].std()] == pytest.approx([4, 7.82], 0.06)


def test_ngos_three_slopes_and_no_shadowing_within_50_m():
    scenario = cellfree.load_scenario("ngo")
    km = np.linalg.norm(offsets_m(scenario.drop()), axis=2) / 1e3
    near_db = -140.72 - 15 * np.log10(0.05) - 20 * np.log10(np.maximum(km, 0.01))
    rest = path_gain_db(scenario) - np.where(km > 0.05, -140.72 - 35 * np.log10(km), near_db)
    assert (km < 0.05).sum() > 10
    assert abs(rest[km < 0.05]).max() < 0.01
    assert (rest[km > 0.05].mean(), rest[km > 0.05].std()) == pytest.approx((0, 8), abs=0.4)


@pytest.mark.parametrize("wraps", [True, False])
def test_an_own_law_gets_the_wrap_around_and_the_shadowing(wraps):
    def law(aps, users, rng, exponent=2):
        return -30.5 - 10 * exponent * np.log10(np.linalg.norm(aps[:, None] - users, axis=2))

    cellfree.register_path_loss("slope", law)
    scenario = cellfree.load_scenario(wrap_around=wraps)
    own = scenario.replace(path_loss="slope:exponent=3.67")
    np.testing.assert_allclose(own.drop(3).gain_db, scenario.drop(3).gain_db)


def test_a_scheme_has_the_drops_own_draws_and_power_control_follows_it(plugins):
    scenario = cellfree.load_scenario("book", aps=9, antennas_per_ap=1, users=8, tau_p=2)
    own = scenario.replace(scheme="unlike")
    assert {own.drop(seed).pilot_index.tobytes() for seed in (1, 1)} == {
        own.drop(1).pilot_index.tobytes()
    }
    assert own.drop(1).pilot_index.tolist() != scenario.drop(1).pilot_index.tolist()
    np.testing.assert_array_equal(own.drop(1).gain_db, scenario.drop(1).gain_db)
    np.testing.assert_array_equal(
        own.replace(power_control="max-min").drop(1).power_mw,
        cellfree.control_power(own.drop(1), "max-min").power_mw,
    )
    assert cellfree.Network(pickle.loads(pickle.dumps(own.drop(1)))).users == 8


def test_a_scheme_follows_users_who_move(plugins):
    network = cellfree.load_scenario("testbed", scheme="even:exponent=1", speed_m_s=30).drop()
    for now in (network, network.at(2000)):
        heard = now.power_mw * (10 ** (now.gain_db / 10)).sum(axis=0)
        np.testing.assert_allclose(heard, heard[0])
    assert not np.allclose(network.power_mw, now.power_mw)


@pytest.mark.parametrize(
    ("key", "function", "cause"),
    [
        ("scheme", lambda n, rng: n.gains, "AttributeError"),
        ("scheme", lambda n, rng: n.power_mw, "must return a network"),
        (
            "scheme",
            lambda n, rng: n.replace(power_mw=[1, 1, 1.5, 1]),
            r"power_mw\[2\] = 1.5: must be at most the limit of 1",
        ),
        ("scheme", lambda n, rng: n.replace(pilot_power_mw=2), "pilot_power_mw.* the limit"),
        ("scheme", lambda n, rng: n.replace(power_mw=np.nan), "power_mw = nan"),
        ("scheme", lambda n, rng: n.replace(gain_db=n.gain_db * np.nan), "gain_db.* = nan"),
        ("scheme", lambda n, rng: n.replace(pilot_index=[0]), "pilot_index has shape"),
        ("scheme", lambda n, rng: n.replace(tau_p=9), "may not change tau_p"),
        ("path_loss", lambda a, u, rng: np.zeros((4, 16)), r"must be \[ap = 16, user = 4\]"),
        ("path_loss", lambda a, u, rng: np.full((16, 4), np.nan), r"gain_db\[0, 0\] = nan"),
        ("path_loss", lambda a, u, rng: np.full((16, 4), 90), "minus the loss"),
    ],
)
def test_a_broken_function_is_named_with_the_cause(key, function, cause):
    getattr(cellfree, f"register_{key}")("bad", function)
    with pytest.raises(
        (ValueError, RuntimeError), match=f"{key.replace('_', ' ')} 'bad': .*{cause}"
    ):
        cellfree.load_scenario("testbed", **{key: "bad"}).drop()


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"scheme": "evn"}, "registered scheme .*even"),
        ({"scheme": "even:power=1"}, "scheme 'even' has no key 'power'; it takes exponent"),
        ({"path_loss": "umi"}, "user_height_m = 0.0: must be above 1"),
        ({"path_loss": "indoor-open", "carrier_hz": 1e8}, "carrier_hz"),
    ],
)
def test_mistakes_are_named(plugins, keys, message):
    with pytest.raises(ValueError, match=message):
        cellfree.load_scenario("testbed", **keys).drop()
