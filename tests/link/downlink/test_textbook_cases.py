# SPDX-License-Identifier: GPL-3.0-or-later
"""Agreement with the downlink of the textbook's MATLAB code."""

import numpy as np
import pytest
from gnuradio import cellfree
from numpy.testing import assert_allclose

from support import outside_data
from support.reference import rebuild, true_state

NAMES = {
    "mmse:select=cluster": "mmse",
    "pmmse": "pmmse",
    "przf": "przf",
    "lmmse": "lmmse",
    "lpmmse": "lpmmse",
    "lmr": "mr",
}
TOLERANCE = 1e-4


@pytest.fixture(scope="module")
def cases():
    found = [np.load(path) for path in sorted(outside_data("downlink").glob("dl_*.npz"))]
    assert len(found) >= 3
    return [(case, *rebuild(case)) for case in found]


@pytest.mark.parametrize(("spec", "name"), NAMES.items())
def test_both_kinds_of_se(target, cases, spec, name):
    for case, network, frames in cases:
        se = cellfree.downlink_se(network, spec, frames, true_state(case, network), case["rho_max"])
        bound = case["se_dl_mr_sample" if name == "mr" else f"se_dl_{name}"]
        assert se.keys() == {"hardening", "genie"}
        assert_allclose(se["hardening"], bound, TOLERANCE)
        assert_allclose(se["genie"], case[f"se_dl_{name}_genie"], TOLERANCE)


@pytest.mark.parametrize("name", ["mmse", "lmmse"])
def test_service_from_all_aps(cases, name):
    for case, network, frames in cases:
        se = cellfree.downlink_se(network, f"{name}:select=all", frames, true_state(case, network))
        assert_allclose(se["hardening"], case[f"se_dl_allaps_{name}"], TOLERANCE)


@pytest.mark.parametrize(("spec", "name"), NAMES.items())
def test_powers_and_gains(cases, spec, name):
    for case, network, frames in cases:
        precoder = cellfree.Precoder(network, spec, means_over=frames, training_blocks=2)
        weights = precoder.process(frames).weights
        gains, expected = case["H"][0].conj().T @ weights[0].T, case[f"gain_{name}_block0"]
        assert np.linalg.norm(gains - expected) < TOLERANCE * np.linalg.norm(expected)
        by_link = (abs(weights) ** 2).reshape(len(frames), network.users, network.aps, -1)
        powers = by_link.sum(3).mean(0).T
        if f"rho_{name}" in case:
            assert_allclose(powers, case[f"rho_{name}"] * case[f"share_{name}"], 10 * TOLERANCE)
        elif name != "mr":  # Its powers hold only in expectation.
            assert_allclose(powers, case["rho_dist"], TOLERANCE)


def test_the_closed_form_of_mr(cases):
    for case, network, _ in cases:
        assert_allclose(cellfree.local_mr_se(network), case["se_dl_mr"], TOLERANCE)
