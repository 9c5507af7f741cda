# SPDX-License-Identifier: GPL-3.0-or-later
"""The drop of a network that keeps only each user's strongest links."""

import tracemalloc

import numpy as np
import pytest
from gnuradio import cellfree


def district(aps, **keys):
    sizes = {"aps": aps, "users": int(0.35 * aps), "side_m": 100 * aps**0.5}
    return cellfree.load_scenario("large", **sizes | keys)


def other_gain_db(dense, link_aps):
    gain = 10 ** (dense.gain_db / 10)
    np.put_along_axis(gain, link_aps, 0, axis=0)
    return 10 * np.log10(gain @ np.eye(dense.tau_p)[dense.pilot_index])


@pytest.mark.parametrize("keys", [{}, {"pilot_rule": "random"}, {"wrap_around": False}], ids=str)
def test_a_small_drop_is_the_dense_one_split_in_two(keys):
    dense, kept = (district(200, links_per_user=links, **keys).drop(3) for links in (None, 9))
    strongest = np.sort(np.argsort(-dense.gain_db, axis=0)[:9], axis=0)
    np.testing.assert_array_equal(kept.link_aps, strongest)
    np.testing.assert_array_equal(kept.pilot_index, dense.pilot_index)
    np.testing.assert_allclose(kept.gain_db, np.take_along_axis(dense.gain_db, strongest, axis=0))
    np.testing.assert_allclose(kept.other_gain_db, other_gain_db(dense, strongest), atol=1e-6)


@pytest.mark.unsanitized
def test_without_shadowing_a_large_drop_is_the_dense_one_too():
    dense, kept = (district(2500, links_per_user=n, shadowing_db=0).drop(1) for n in (None, 64))
    np.testing.assert_array_equal(kept.ap_xyz_m, dense.ap_xyz_m)
    np.testing.assert_array_equal(kept.user_xyz_m, dense.user_xyz_m)
    np.testing.assert_array_equal(kept.pilot_index, dense.pilot_index)
    np.testing.assert_allclose(np.sort(kept.gain_db, 0), np.sort(dense.gain_db, 0)[-64:])
    error_db = abs(kept.other_gain_db - other_gain_db(dense, kept.link_aps))
    assert error_db.mean() < 0.05
    assert error_db.max() < 1


@pytest.mark.unsanitized
def test_with_shadowing_it_is_another_draw_of_the_same_law():
    dense, kept = (district(2500, links_per_user=n).drop(2) for n in (None, 64))
    strongest = np.argsort(dense.gain_db, axis=0)[-64:]
    ranked = np.take_along_axis(dense.gain_db, strongest, axis=0)
    np.testing.assert_array_equal(kept.user_xyz_m, dense.user_xyz_m)
    np.testing.assert_allclose(np.sort(kept.gain_db, 0).mean(1), ranked.mean(1), atol=0.5)
    others = other_gain_db(dense, strongest)
    assert kept.other_gain_db.mean() == pytest.approx(others.mean(), abs=0.3)


@pytest.mark.unsanitized
def test_a_drop_holds_nothing_of_the_size_users_times_aps():
    scenario = district(20_000, links_per_user=16)
    tracemalloc.start()
    try:
        network = scenario.drop()
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert peak < network.users * network.aps  # Less than a byte for each link


def test_the_city_has_the_density_of_large():
    city, large = (cellfree.load_scenario(name) for name in ("city", "large"))
    assert (city.aps, city.users, city.links_per_user) == (100_000, 35_000, 64)
    assert city.aps / city.side_m**2 == pytest.approx(large.aps / large.side_m**2, rel=0.01)
    with pytest.raises(ValueError, match="links_per_user"):
        city.replace(links_per_user=None)


def test_a_file_may_have_more_sites_than_a_dense_network_takes(tmp_path):
    places = np.random.default_rng(0).uniform(0, 13_000, (17_000, 2))
    np.savetxt(path := tmp_path / "aps.csv", places, "%.1f", ",", header="x,y", comments="")
    keys = {"ap_sites": str(path), "users": 30, "tau_p": 10, "pilot_rule": "greedy"}
    assert cellfree.load_scenario(**keys, links_per_user=8).drop().aps == 17_000
    with pytest.raises(ValueError, match="16,384"):
        cellfree.load_scenario(**keys)
