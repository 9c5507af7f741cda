# SPDX-License-Identifier: GPL-3.0-or-later
"""APs with several antennas, clusters and distributed receivers."""

import numpy as np
import pytest
from gnuradio import cellfree
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from support import assert_close, oracle, textbook, transmit
from support.antennas import EVERY_KIND, SPECS

pytestmark = pytest.mark.filterwarnings("ignore:the parallel schedule")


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
    result = cellfree.Receiver(network, spec).process(frames)
    name, keys = oracle.read_spec(network, spec)
    expected = textbook.receive(network, frames[1], name, **keys)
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


def test_partial_receivers_know_no_error_with_the_true_channel(campus):
    network = campus.drop()
    frames, truth = transmit(network, 3)[1], cellfree.Channel(network).state(3)
    pmmse, przf = (cellfree.Receiver(network, s).process(frames, truth) for s in ("pmmse", "przf"))
    np.testing.assert_allclose(pmmse.sinr, przf.sinr, rtol=1e-5)


@pytest.mark.parametrize("name", ["lmmse", "lpmmse", "lmr"])
@pytest.mark.unsanitized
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


def test_a_network_without_gains_has_no_clusters():
    network = cellfree.Network.from_pilots(np.eye(2), aps=3, antennas_per_ap=2, tau_c=9)
    for spec in ("pmmse", "lmmse", "japsic:select=cluster"):
        with pytest.raises(ValueError, match="needs a network with gains"):
            cellfree.combiner(network, spec)
