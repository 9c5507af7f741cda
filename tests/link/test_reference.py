# SPDX-License-Identifier: GPL-3.0-or-later
"""Agreement with the MATLAB packages of Björnson, Sanguinetti and Demir."""

import numpy as np
import pytest
from gnuradio import cellfree

from support import Graph, assert_close, collected, outside_data, textbook
from support.reference import rebuild, true_state

SE_KEYS = {
    "mf": "se_mr",
    "mmse": "se_mmse",
    "uc:select=cluster": "se_dcc_mr",
    "mr:select=cluster": "se_dcc_mr",
    "mmse:select=cluster": "se_dcc_mmse",
    "pmmse": "se_dcc_pmmse",
    "przf": "se_dcc_przf",
}
BOUND_KEYS = {
    "lmmse": "se_dcc_lmmse_lsfd",
    "lpmmse": "se_dcc_lpmmse_lsfd",
    "lmmse:weights=equal": "se_dcc_lmmse_sum",
    "lpmmse:weights=equal": "se_dcc_lpmmse_sum",
    "lmmse:select=all": "se_allaps_lmmse_lsfd",
}


@pytest.fixture(scope="module")
def cases():
    """(case, network, frames, estimates [block, user, antenna]) of each file."""
    found = []
    for path in sorted(outside_data("reference").glob("case_*.npz")):
        case = np.load(path)
        estimates = (case["Hhat"] * np.sqrt(case["p_data"])).swapaxes(1, 2)
        found.append((case, *rebuild(case), estimates))
    assert len(found) >= 5
    return found


def having(key, cases):
    chosen = [entry for entry in cases if key in entry[0]]
    assert len(chosen) >= 4
    return chosen


@pytest.mark.parametrize("receiver", SE_KEYS)
def test_arrays(target, cases, receiver):
    for case, network, frames, estimates in having(SE_KEYS[receiver], cases):
        result = cellfree.Receiver(network, receiver).process(frames)
        np.testing.assert_allclose(result.estimate, estimates, rtol=1e-3)
        user_se = cellfree.spectral_efficiency(network, result.sinr)
        np.testing.assert_allclose(user_se, case[SE_KEYS[receiver]], rtol=1e-4)


@pytest.mark.parametrize("receiver", SE_KEYS)
def test_blocks(cases, receiver):
    for case, network, frames, estimates in having(SE_KEYS[receiver], cases):
        graph = Graph()
        combiner = cellfree.combiner(network, receiver)
        meter = cellfree.link_meter(network, seed=0)
        estimator = graph.receiver(network, combiner)
        graph.feed(estimator, frames)
        for port in range(2):
            graph.connect((combiner, port), (meter, port))
        state, error = graph.tap(estimator, 1), graph.tap(estimator, 2)
        graph.complete()

        np.testing.assert_allclose(
            collected(state, network.state_rows, network.antennas)[:, : network.users],
            estimates,
            rtol=1e-3,
        )
        expected_error = case["C"] * case["p_data"][:, None, None]
        assert_close(network.error_covariance, expected_error, 1e-5, axis=(2, 3))
        by_user = expected_error.transpose(1, 2, 0, 3).reshape(network.users, -1)
        assert_close(collected(error, *by_user.shape)[-1], by_user, 1e-5, axis=1)
        np.testing.assert_allclose(
            meter.average("predicted").user_se, case[SE_KEYS[receiver]], rtol=1e-4
        )


def test_mmse_sic(target, cases):
    for case, network, frames, _ in cases:
        sinr = cellfree.Receiver(network, "mmse-sic").process(frames).sinr
        sum_se = cellfree.spectral_efficiency(network, sinr).sum()
        assert sum_se == pytest.approx(case["sum_se_sic"], rel=1e-5)


def test_clusters(cases):
    for case, network, *_ in having("D", cases):
        np.testing.assert_array_equal(network.clusters, case["D"])


@pytest.mark.parametrize("receiver", BOUND_KEYS)
def test_distributed_bounds(cases, receiver):
    for case, network, frames, _ in having(BOUND_KEYS[receiver], cases):
        state = cellfree.Receiver(network, "mf").process(frames).state
        bound = cellfree.distributed_bound(network, receiver, state, true_state(case, network))
        np.testing.assert_allclose(bound.user_se, case[BOUND_KEYS[receiver]], rtol=1e-4)


@pytest.mark.parametrize(("receiver", "key"), [("lmr", "mr"), ("lmmse", "lmmse")])
def test_the_bound_of_any_receiver_is_the_papers_level_2(cases, receiver, key):
    for case, network, frames, _ in cases:
        state = cellfree.Receiver(network, "mf").process(frames).state
        spec, truth = f"{receiver}:select=all,weights=equal", true_state(case, network)
        bound = cellfree.uatf_bound(network, spec, state=state, truth=truth)
        np.testing.assert_allclose(bound.user_se, case[f"se_level2_{key}"], rtol=1e-3)


@pytest.mark.parametrize(("receiver", "key"), [("lmr", "mr"), ("lmmse", "lmmse")])
@pytest.mark.unsanitized
def test_local_combiners_give_the_papers_three_levels(cases, receiver, key):
    for case, network, frames, estimates in cases:
        n, truth = network.antennas_per_ap, true_state(case, network)
        state = cellfree.Receiver(network, "mf").process(frames).state
        v = cellfree.distributed_bound(
            network, f"{receiver}:select=all", state, truth
        ).local_combiners
        for level in (2, 3):
            sinr = textbook.sampled_bound(v, truth[:, :-n], n, lsfd=level == 3)
            user_se = cellfree.spectral_efficiency(network, sinr[None])
            np.testing.assert_allclose(user_se, case[f"se_level{level}_{key}"], rtol=1e-3)
        alone = [
            [
                textbook.sinr(v[b, :, ap].conj(), estimates[b, :, ap].T, state[b, -n:, ap])
                for b in range(len(v))
            ]
            for ap in (slice(a, a + n) for a in range(0, network.antennas, n))
        ]
        best = np.max([cellfree.spectral_efficiency(network, sinr) for sinr in alone], axis=0)
        np.testing.assert_allclose(best, case[f"se_level1_{key}"], rtol=1e-3)


def test_local_scattering_is_the_books(tmp_path):
    case = np.load(outside_data("reference") / "case_l12_n4_k10_corr.npz")
    # Site files do not wrap around, so each user stands at its nearest copy from AP 0.
    offsets = (case["ue_xy"] - case["ap_xy"][0] + 500) % 1000 - 500
    np.savetxt(tmp_path / "users.csv", offsets, delimiter=",", header="x,y")
    (tmp_path / "ap.csv").write_text("x,y\n0,0\n")
    sites = {"ap_sites": tmp_path / "ap.csv", "user_sites": tmp_path / "users.csv"}
    correlation = cellfree.load_scenario("book", **sites).drop().correlation[0]
    np.testing.assert_allclose(correlation, case["R"][0] / case["R"][0, :, :1, :1], atol=1e-5)


@pytest.mark.unsanitized
def test_drops_have_the_statistics_of_the_papers_generator():
    stats = np.load(outside_data("reference") / "stats_l100_n1_k40.npz")
    drops = [cellfree.load_scenario("paper").drop(seed) for seed in range(100)]
    assert set(map(tuple, drops[0].ap_xyz_m[:, :2].round(6))) == set(
        map(tuple, stats["ap_xy"].round(6))
    )
    best_db = np.array([network.gain_db.max(0) for network in drops])
    quantiles = [0.1, 0.5, 0.9]
    np.testing.assert_allclose(
        np.quantile(best_db, quantiles),
        np.quantile(stats["best_gain_over_noise_db"], quantiles),
        atol=1.0,
    )
