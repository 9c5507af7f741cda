# SPDX-License-Identifier: GPL-3.0-or-later
"""Agreement with the MATLAB packages of Björnson, Sanguinetti and Demir."""

import numpy as np
import pytest
from gnuradio import cellfree

from support import Graph, assert_close, collected, outside_data

SE_KEYS = {"mf": "se_mr", "mmse": "se_mmse"}


@pytest.fixture(scope="module")
def cases():
    """(case, network, frames, estimates [block, user, antenna]) of each single-antenna file."""
    found = []
    for path in sorted(outside_data("reference").glob("case_*.npz")):
        case = np.load(path)
        if case["n_antennas"] == 1:
            found.append(
                (case, *rebuild(case), (case["Hhat"] * np.sqrt(case["p_data"])).swapaxes(1, 2))
            )
    assert len(found) >= 3
    return found


def rebuild(case):
    tau_p, index = int(case["tau_p"]), case["pilot_index"]
    network = cellfree.Network.from_gains(
        10 * np.log10(case["R"][:, :, 0, 0].real),
        index,
        tau_c=case["tau_c"],
        tau_p=case["tau_p"],
        power_mw=case["p_data"],
        pilot_power_mw=case["p_pilot"],
    )
    channel = case["H"].swapaxes(1, 2)
    book = np.zeros((tau_p, tau_p), complex)
    book[:, index] = network.pilots
    noise = book @ case["pilot_noise"].swapaxes(1, 2) / np.sqrt(tau_p)
    pilots = network.pilots * np.sqrt(case["p_pilot"]) @ channel + noise
    data = network.data(len(channel)) * np.sqrt(case["p_data"]) @ channel
    return network, np.concatenate([pilots, data], axis=1)


@pytest.mark.parametrize("receiver", SE_KEYS)
def test_arrays(target, cases, receiver):
    for case, network, frames, estimates in cases:
        result = cellfree.Receiver(network, receiver).process(frames)
        np.testing.assert_allclose(result.estimate, estimates, rtol=1e-3)
        user_se = cellfree.spectral_efficiency(network, result.sinr)
        np.testing.assert_allclose(user_se, case[SE_KEYS[receiver]], rtol=1e-4)


@pytest.mark.parametrize("receiver", SE_KEYS)
def test_blocks(cases, receiver):
    for case, network, frames, estimates in cases:
        graph = Graph()
        combiner = cellfree.combiner(network, receiver)
        meter = cellfree.link_meter(network, seed=0)
        estimator = graph.receiver(network, combiner)
        graph.feed(estimator, frames)
        for port in range(2):
            graph.connect((combiner, port), (meter, port))
        state, error = graph.tap(estimator, 1), graph.tap(estimator, 2)
        graph.complete()

        shape = (network.users, network.aps)
        np.testing.assert_allclose(
            collected(state, shape[0] + 1, shape[1])[:, :-1], estimates, rtol=1e-3
        )
        expected_error = (case["C"][:, :, 0, 0] * case["p_data"]).T
        assert_close(collected(error, *shape)[-1], expected_error, 1e-5, axis=1)
        np.testing.assert_allclose(
            meter.average("predicted").user_se, case[SE_KEYS[receiver]], rtol=1e-4
        )


def test_mmse_sic(target, cases):
    for case, network, frames, _ in cases:
        sinr = cellfree.Receiver(network, "mmse-sic").process(frames).sinr
        sum_se = cellfree.spectral_efficiency(network, sinr).sum()
        assert sum_se == pytest.approx(case["sum_se_sic"], rel=1e-5)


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
