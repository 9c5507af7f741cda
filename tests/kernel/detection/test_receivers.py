# SPDX-License-Identifier: GPL-3.0-or-later
"""The receivers against the oracle, on every vector target."""

import numpy as np
import pytest
from gnuradio import cellfree
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from support import assert_close, oracle, transmit

pytestmark = pytest.mark.filterwarnings("ignore:the parallel schedule")

SPECS = [
    "mf",
    "mmse",
    "uc:mu=3",
    "uc:theta=1e-2",
    "f-ic",
    "japsic",
    "japsic:mu=1,stages=0",
    "japsic:mu=7,stages=3",
    "japsic:theta=1e-2,stages=4",
    "japsic:theta=1e9",
    "japsic:mu=7,stages=0,schedule=parallel",
    "japsic:mu=7,stages=2,schedule=parallel",
    "japsic:theta=1e-4,stages=10,schedule=parallel",
]


def check_against_oracle(network, spec, seed=0, perfect=False):
    _, frames = transmit(network, 2, seed)
    state = cellfree.Channel(network, seed).state(2) if perfect else None
    result = cellfree.Receiver(network, spec).process(frames, state=state)
    name, keys = oracle.read_spec(network, spec)
    for b, frame in enumerate(frames):
        truth = state[b] if perfect else None
        expected = oracle.receive(network, frame, name, truth, **keys)
        assert_close(result.estimate[b], expected["estimate"], 1e-5, axis=1)
        np.testing.assert_array_equal(result.selected[b], expected["selected"])
        np.testing.assert_allclose(result.sinr[b], expected["sinr"], rtol=1e-3)
        np.testing.assert_allclose(result.ideal[b], expected["ideal"], rtol=1e-4)
        assert_close(result.symbols[b], expected["symbols"], 1e-3, axis=0)


@pytest.mark.parametrize("spec", SPECS)
def test_receivers_match_the_oracle(target, paper, small, spec):
    check_against_oracle(paper, spec)
    check_against_oracle(small, spec)
    check_against_oracle(small, spec, perfect=True)


@settings(max_examples=40, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    aps=st.integers(1, 70),
    users=st.integers(1, 45),
    tau_p=st.integers(1, 9),
    symbols=st.integers(1, 20),
    spec=st.sampled_from(["mf", "mmse", "japsic:theta=0.1,stages=2", "japsic:schedule=parallel"]),
)
def test_any_size_matches_the_oracle(target, aps, users, tau_p, symbols, spec):
    rng = np.random.default_rng(aps)
    network = cellfree.Network.from_gains(
        rng.uniform(-30, 0, (aps, users)),
        rng.integers(0, tau_p, users),
        tau_c=tau_p + symbols,
        tau_p=tau_p,
        power_mw=rng.uniform(10, 200, users),
        pilot_power_mw=rng.uniform(10, 200, users),
    )
    check_against_oracle(network, spec)


@pytest.mark.parametrize(
    "target",
    [
        pytest.param(name, marks=[] if "AVX" in name else pytest.mark.unsanitized)
        for name in cellfree.vector_targets()
    ],
    indirect=True,
)
@pytest.mark.parametrize("spec", ["mmse", "japsic:mu=200,stages=1"])
def test_products_too_deep_for_the_cache_match_the_oracle(target, spec):
    scenario = cellfree.load_scenario("large", aps=301, users=259, side_m=1700, tau_c=135)
    check_against_oracle(scenario.drop(), spec)


def test_serial_schedule_converges_to_mmse_on_all_aps(small):
    _, frames = transmit(small, 3)
    mmse = cellfree.Receiver(small, "mmse").process(frames)
    japsic = cellfree.Receiver(small, "japsic:mu=13,stages=3000").process(frames)
    assert_close(japsic.symbols, mmse.symbols, 1e-4)


def test_equal_aps_are_selected_by_number(target):
    network = cellfree.Network.from_gains(np.zeros((40, 1)), [0], tau_c=5, tau_p=1)
    state = np.ones((1, 2, 40))
    state[0, 0, 30] = 2
    result = cellfree.Receiver(network, "japsic:mu=4").process(np.ones((1, 5, 40)), state=state)
    assert np.flatnonzero(result.selected[0, 0]).tolist() == [0, 1, 2, 30]
