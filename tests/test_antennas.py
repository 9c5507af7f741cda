# SPDX-License-Identifier: GPL-3.0-or-later
"""APs with several antennas, clusters and distributed receivers."""

import numpy as np
import pytest
from gnuradio import cellfree
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import textbook
from support import Graph, assert_close, collected, run_json, transmit

pytestmark = pytest.mark.filterwarnings("ignore:the parallel schedule")

SPECS = [
    "mf",
    "uc:mu=1",
    "mmse",
    "mmse:select=cluster",
    "pmmse",
    "pmmse:select=all",
    "przf",
    "japsic:mu=1,stages=3",
    "japsic:theta=0.3,stages=2",
    "japsic:select=cluster",
    "japsic:select=all,stages=2,schedule=parallel",
    "lmr:weights=equal",
    "lmmse:weights=equal",
    "lmmse:weights=equal,select=all",
    "lpmmse:weights=equal",
]
EVERY_KIND = [*SPECS[2:], "lmmse", "lpmmse", "mmse-sic", "japsic:adapt=mu", "mmse:refine=3"]


@pytest.fixture(scope="module")
def campus():
    scenario = cellfree.load_scenario("book", aps=9, antennas_per_ap=3, users=7, side_m=300)
    return scenario.replace(tau_c=63, tau_p=3, pilot_power_mw=40)


def random_network(aps, n, users, tau_p, top_db=0, rank=None):
    rng = np.random.default_rng([aps, n, users])
    paths = rng.standard_normal((aps, users, n, 2 * (rank or n))).view(complex)
    paths /= np.linalg.norm(paths, axis=3, keepdims=True)
    return cellfree.Network.from_gains(
        rng.uniform(top_db - 30, top_db, (aps, users)),
        rng.integers(0, tau_p, users),
        tau_c=tau_p + 31,
        tau_p=tau_p,
        power_mw=rng.uniform(10, 200, users),
        pilot_power_mw=rng.uniform(10, 200, users),
        correlation=paths @ paths.conj().swapaxes(2, 3),
    )


@pytest.mark.parametrize("spec", SPECS)
@settings(max_examples=6, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    aps=st.integers(1, 9), n=st.integers(1, 5), users=st.integers(1, 19), tau_p=st.integers(1, 5)
)
def test_any_size_matches_the_textbook(target, spec, aps, n, users, tau_p):
    network = random_network(aps, n, users, tau_p)
    _, frames = transmit(network, 2)
    receiver = cellfree.Receiver(network, spec)
    result = receiver.process(frames)
    expected = textbook.receive(network, frames[1], spec.partition(":")[0], **receiver.settings)
    assert_close(result.estimate[1], expected["estimate"], 1e-5, axis=1)
    assert_close(textbook.z_of(result.state[1], n), expected["z"], 1e-5)
    np.testing.assert_array_equal(result.selected[1], expected["selected"])
    np.testing.assert_allclose(result.sinr[1], expected["sinr"], rtol=1e-3)
    np.testing.assert_allclose(result.ideal[1], expected["ideal"], rtol=1e-3)
    assert_close(result.symbols[1], expected["symbols"], 1e-3, axis=0)


@pytest.mark.parametrize("top_db", [-60, 80, 170])
@pytest.mark.parametrize(("aps", "rank"), [(1, 1), (4, 1), (4, 3)])
def test_singular_correlation_and_extreme_gains_stay_finite(aps, rank, top_db):
    network = random_network(aps, 3, 7, 2, top_db, rank)
    _, frames = transmit(network, 3)
    for spec in EVERY_KIND[:-1]:
        result = cellfree.Receiver(network, spec).process(frames)
        assert np.isfinite(result.symbols).all()
        assert np.all((result.sinr >= 0) & np.isfinite(result.sinr))
        assert result.sinr.any()


def test_the_channel_and_the_estimation_error_have_their_covariances(campus):
    network, count = campus.drop(), 4000
    truth = cellfree.Channel(network).state(count)
    np.testing.assert_array_equal(textbook.z_of(truth[0], 3), np.eye(27))
    estimate = cellfree.Receiver(network, "mf").process(transmit(network, count)[1]).estimate
    expected = [100 * textbook.covariances(network), network.error_covariance]
    for values, covariance in zip([truth[:, :7], truth[:, :7] - estimate], expected, strict=True):
        links = values.reshape(count, 7, 9, 3)
        sampled = np.einsum("bkmi,bkmj->mkij", links, links.conj()) / count
        assert_close(sampled, covariance, 0.09, axis=(2, 3))


def test_the_error_model_is_white_over_the_antennas(campus):
    network = campus.replace(estimate_error_db=-10).drop()
    channel = cellfree.Channel(network)
    noisy, truth = channel.noisy_state(2000), channel.state(2000)
    power = np.mean(abs(noisy - truth)[:, :7] ** 2, axis=0).sum(0)
    assert_close(textbook.z_of(noisy[0], 3), np.diag(1 + power), 0.05)


@pytest.mark.parametrize("spec", EVERY_KIND)
def test_blocks_equal_arrays_and_an_absent_ap_is_left_out(campus, spec):
    network = campus.drop(1)
    _, frames = transmit(network, 5)
    frames[2, :, 3:6] = 0
    graph = Graph()
    block = cellfree.uplink_receiver(network, spec)
    graph.feed(block, frames)
    sink = graph.tap(block)
    for port in range(1, 5):
        graph.tap(block, port, "cffbf"[port])
    graph.complete()
    receiver = cellfree.Receiver(network, spec)
    result = receiver.process(frames)
    np.testing.assert_array_equal(collected(sink, 60, 7), result.symbols)
    assert block.combiner.cost()["multiplications"] == receiver.cost()["multiplications"]
    assert not result.selected[2, :, 1].any()
    np.testing.assert_array_equal(result.state[2, :, 3:6], np.eye(10, 3, -7))


def test_partial_receivers_know_no_error_with_the_true_channel(campus):
    network = campus.drop()
    frames, truth = transmit(network, 3)[1], cellfree.Channel(network).state(3)
    pmmse, przf = (cellfree.Receiver(network, s).process(frames, truth) for s in ("pmmse", "przf"))
    np.testing.assert_allclose(pmmse.sinr, przf.sinr, rtol=1e-5)


@pytest.mark.parametrize("name", ["lmmse", "lpmmse", "lmr"])
def test_trained_weights_come_close_to_the_best_on_other_blocks(campus, name):
    network = campus.replace(tau_c=30).drop()
    _, frames = transmit(network, 1500)
    frames[:, 3:] = np.eye(27)
    truth = cellfree.Channel(network).state(1500)
    result = cellfree.Receiver(network, name).process(frames)
    best, equal = (
        cellfree.distributed_bound(network, name + keys, result.state, truth)
        for keys in ("", ":weights=equal")
    )
    # One block's weights over its local combiners are the CPU's, up to a factor per user.
    v = best.local_combiners
    a = np.divide(result.symbols[0].T.conj(), v[0], out=np.zeros_like(v[0]), where=v[0] != 0)
    sinr = textbook.sampled_bound(a * v, truth[:, :7], 27, lsfd=False)
    trained = cellfree.spectral_efficiency(network, sinr[None]).sum()
    assert trained == pytest.approx(best.user_se.sum(), rel=0.02)
    assert trained > 1.05 * equal.user_se.sum()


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
def test_refinement_predicts_with_nearly_singular_correlation(antennas, spread_deg):
    keys = {"antennas_per_ap": antennas, "angular_spread_deg": spread_deg}
    network = cellfree.load_scenario("testbed", **keys).drop(1)
    data, frames = transmit(network, 20)
    result = cellfree.Receiver(network, "mmse:refine=8").process(frames)
    predicted = cellfree.spectral_efficiency(network, result.sinr).sum()
    assert predicted == pytest.approx(
        cellfree.measure(network, result.symbols, data).sum_se, rel=0.12
    )


def test_decisions_cut_bit_errors_with_several_antennas():
    network = cellfree.load_scenario(
        "book", aps=16, users=20, tau_p=5, side_m=500, modulation="qam16"
    ).drop()
    data, frames = transmit(network, 10)
    specs = ["mmse", "mmse-sic", "japsic", "japsic:decisions=soft", "mmse:refine=8"]
    mmse, sic, japsic, soft, refined = (
        cellfree.count_errors(network, cellfree.Receiver(network, s).process(frames).symbols, data)[
            "ber"
        ]
        for s in specs
    )
    assert sic < mmse
    assert soft < japsic
    assert refined < mmse / 2


def test_a_function_gets_the_block_diagonal_z(campus):
    cellfree.register_receiver("own", lambda g, z: np.linalg.solve(g @ g.conj().T + z, g).conj().T)
    network = campus.drop()
    own, mmse = (
        cellfree.Receiver(network, s).process(transmit(network, 2)[1]) for s in ("own", "mmse")
    )
    np.testing.assert_allclose(own.sinr, mmse.sinr, rtol=1e-5)


def test_selection_changes_while_running(campus):
    network = campus.drop()
    graph = Graph().link(network, 0, combiner=cellfree.combiner(network, "lpmmse"))
    sink = graph.tap(graph.combiner, 3, "b")
    graph.start()
    graph.advance(5)
    graph.combiner.configure(select="all", weights="equal")
    graph.advance(200)
    graph.finish()
    selected = collected(sink, 7, 9)
    np.testing.assert_array_equal(selected[0].T, network.clusters)
    assert selected[-1].all()


def test_a_network_without_gains_has_no_clusters():
    network = cellfree.Network.from_pilots(np.eye(2), aps=3, antennas_per_ap=2, tau_c=9)
    for spec in ("pmmse", "lmmse", "japsic:select=cluster"):
        with pytest.raises(ValueError, match="needs a network with gains"):
            cellfree.combiner(network, spec)


@pytest.mark.parametrize("job", [["run"], ["sweep", "--drops", 1, "--workers", 1]], ids=str)
def test_reports_give_each_receivers_cost(job):
    specs = ["mf", "uc:mu=1", "lpmmse", "uc:mu=1,refine=1", "japsic:mu=2,stages=4"]
    options = ["--set=aps=6", "--set=users=1", "--set=tau_c=50", "--blocks=3"]
    report, _ = run_json(*job, "book", *options, *(f"--receiver={spec}" for spec in specs))
    multiplications, fronthaul = (
        [receiver[key] for receiver in report["receivers"]]
        for key in ("multiplications", "fronthaul")
    )
    assert multiplications == pytest.approx([24, 4, 24 + 4 * (24 + 96 + 24) / 40, 4, 2 * 8 * 5])
    assert fronthaul == pytest.approx([24 * 50 / 40, 4 + 24 * 10 / 40, 6 * 41 / 40, 30, 8 + 6])
