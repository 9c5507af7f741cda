# SPDX-License-Identifier: GPL-3.0-or-later
"""Estimating the channel from the data too."""

import numpy as np
import pytest
from gnuradio import cellfree

from support import assert_close, oracle, run_json, transmit
from support.networks import town


def over_drops(drops, specs, **changes):
    """Yields each drop's network, data, true channel and results, on frames made in NumPy."""
    for seed in range(drops):
        network = cellfree.load_scenario("paper", **changes).drop(seed)
        rng = np.random.default_rng(seed)

        def normal(*shape, rng=rng):
            return (rng.normal(size=shape) + 1j * rng.normal(size=shape)) / np.sqrt(2)

        shape = (3, network.data_symbols, network.users)
        data = (
            normal(*shape)
            if network.modulation == "gaussian"
            else rng.choice(network.points(), shape)
        )
        truth = (
            normal(3, network.users, network.aps)
            * np.sqrt(10 ** (network.gain_db / 10) * network.power_mw).T
        )
        frames = np.concatenate([np.tile(network.pilots, (3, 1, 1)), data], axis=1) @ truth
        frames += normal(*frames.shape)
        yield network, data, truth, [cellfree.Receiver(network, s).process(frames) for s in specs]


def mean_sum_se(drops, specs, **changes):
    return np.mean(
        [
            [cellfree.measure(network, result.symbols, data).sum_se for result in results]
            for network, data, _, results in over_drops(drops, specs, **changes)
        ],
        axis=0,
    )


def test_a_round_matches_the_exact_solve(target):
    scenario = cellfree.load_scenario(aps=19, users=7, side_m=400, modulation="qam16")
    network = scenario.replace(pilot_power_mw=40).drop(1)
    _, frames = transmit(network, 2)
    result = cellfree.Receiver(network, "mmse:refine=1").process(frames)
    for frame, state in zip(frames, result.state, strict=True):
        estimate, z = oracle.refine_once(network, frame)
        # The solver is iterative: what it leaves must be small beside the estimate's own error.
        left = (abs(state[:-1] - estimate) ** 2).sum(0) / (z - 1)
        assert np.median(left) < 0.01
        assert_close(state[:-1], estimate, 1e-2, axis=0)
        np.testing.assert_allclose(state[-1].real - 1, z - 1, rtol=0.1)  # A second-order trace


@pytest.mark.unsanitized
def test_gaussian_symbols_pass_220():
    plain, japsic, mmse = mean_sum_se(
        40, ["mmse", "japsic:mu=50,stages=10,refine=16", "mmse:refine=16"]
    )
    assert japsic > max(1.08 * plain, 220)
    assert mmse > 1.12 * plain


@pytest.mark.unsanitized
def test_16_qam_has_fewer_errors_and_calibrated_llrs():
    specs = [
        "mmse",
        "japsic:mu=50,stages=10,refine=8,decisions=soft",
        "mmse:refine=8",
        "mmse:refine=2",
    ]
    figures = [
        [cellfree.count_errors(network, r.symbols, data, r.variance) for r in results]
        for network, data, _, results in over_drops(60, specs, modulation="qam16")
    ]
    counted, implied = (
        np.mean([[e[key] for e in row] for row in figures], 0) for key in ("ber", "implied_ber")
    )
    assert counted[0] > 6 * counted[1]
    assert np.all((implied > counted / 2) & (implied < 2 * counted))


@pytest.mark.parametrize("name", ["mmse", "japsic"])
@pytest.mark.parametrize(
    ("modulation", "rounds"), [("gaussian", 4), ("gaussian", 16), ("qam16", 8)]
)
@pytest.mark.unsanitized
def test_the_predicted_sinr_holds_on_the_true_channel(name, modulation, rounds):
    gaps_db = []
    for network, _, truth, [result] in over_drops(
        10, [f"{name}:refine={rounds}"], modulation=modulation
    ):
        g, z = result.estimate[0].T.astype(complex), result.state[0, -1].real
        w = oracle.weights(name, g, g * result.selected[0].T, z)
        actual = oracle.predicted_sinr(w, truth[0].T, np.ones(network.aps))
        gaps_db.append(10 * np.log10(result.sinr[0] / actual))
    assert abs(np.median(gaps_db)) < 1


# With 40 users and 10 pilots, tau_c = 60 is near the shortest block that it refines.
@pytest.mark.parametrize(
    "change", [{"users": 10}, {"users": 80}, {"tau_c": 60}, {"power_mw": 1}], ids=str
)
@pytest.mark.unsanitized
def test_refinement_does_not_lose(change):
    specs = ["mmse", "mmse:refine=16", "japsic:mu=100", "japsic:mu=100,refine=16"]
    sum_se = mean_sum_se(8, specs, **change)
    assert np.all(sum_se[1::2] > sum_se[0::2])


def test_with_more_users_than_antennas_a_constellation_does_not_lose():
    plain, refined = mean_sum_se(8, ["mmse", "mmse:refine=8"], aps=16, modulation="qam16")
    assert refined > plain


def test_where_it_cannot_help_it_says_so():
    network = cellfree.load_scenario(tau_c=20).drop()
    _, frames = transmit(network, 2)
    with pytest.warns(cellfree.LinkWarning, match="refinement cannot help"):
        refined = cellfree.Receiver(network, "mmse:refine=4").process(frames)
    np.testing.assert_array_equal(
        refined.state, cellfree.Receiver(network, "mf").process(frames).state
    )
    report, errors = run_json(
        "run", "--set", "tau_c=20", "--receiver", "mmse:refine=4", "--blocks", 9
    )
    assert errors.count("refinement cannot help") == 1
    assert report["receivers"][0]["counts"]["unrefined_blocks"] == 9


def test_refine_belongs_to_the_estimator(paper):
    with pytest.raises(ValueError, match=r"channel_estimator\(network, refine=4\)"):
        cellfree.combiner(paper, "mmse:refine=4")
    with pytest.raises(ValueError, match="no state"):
        cellfree.Receiver(paper, "mmse:refine=4").process(
            transmit(paper, 1)[1], cellfree.Channel(paper).state(1)
        )


def test_refinement_gains_and_predicts_with_correlated_antennas():
    scenario = cellfree.load_scenario("book", aps=25, users=20, tau_p=5, side_m=500)
    gains, errors = [], []
    for seed in range(4):
        network = scenario.drop(seed)
        data, frames = transmit(network, 4, seed)
        truth = cellfree.Channel(network, seed).state(4)[:, :20]
        plain, refined = (
            cellfree.Receiver(network, spec).process(frames) for spec in ("mmse", "mmse:refine=8")
        )
        before, after = (cellfree.measure(network, r.symbols, data) for r in (plain, refined))
        gains.append(after.sum_se / before.sum_se)
        errors.append(np.median(10 * np.log10(refined.sinr / after.sinr)))
        assert np.linalg.norm(refined.estimate - truth) < np.linalg.norm(plain.estimate - truth)
    assert min(gains) > 1.04
    assert abs(np.mean(errors)) < 1.5


@pytest.mark.parametrize(("antennas", "spread_deg"), [(8, 5), (16, 15), (2, 0)])
@pytest.mark.unsanitized
def test_refinement_predicts_with_nearly_singular_correlation(antennas, spread_deg):
    keys = {"antennas_per_ap": antennas, "angular_spread_deg": spread_deg}
    network = cellfree.load_scenario("testbed", **keys).drop(1)
    data, frames = transmit(network, 20)
    result = cellfree.Receiver(network, "mmse:refine=8").process(frames)
    predicted = cellfree.spectral_efficiency(network, result.sinr).sum()
    assert predicted == pytest.approx(
        cellfree.measure(network, result.symbols, data).sum_se, rel=0.12
    )


def test_refinement_keeps_a_known_line_of_sight():
    network = town(rician_k_db=10, tau_c=100).drop()
    frames, truth = transmit(network, 20)[1], cellfree.Channel(network).state(20)[:, :5]
    plain, refined = (
        np.linalg.norm(cellfree.Receiver(network, spec).process(frames).estimate - truth)
        for spec in ("mmse", "mmse:refine=8")
    )
    assert refined < plain
