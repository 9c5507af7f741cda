# SPDX-License-Identifier: GPL-3.0-or-later
"""The paper's network over many drops, against an independent NumPy model of 600 drops."""

import numpy as np
import pytest
from gnuradio import cellfree

from support import transmit

pytestmark = pytest.mark.filterwarnings("ignore:the parallel schedule")

DROPS = 600
MODEL_STANDARD_ERROR = 0.6
# Predicted, measured and ideal sum SE, and APs per user.
MODEL = {
    "mf": (97.5, 98.7, None, 100),
    "uc:mu=10": (101.1, 102.5, None, 10),
    "mmse": (198.0, 204.7, None, 100),
    "mmse-sic": (213.3, None, None, 100),
    "japsic:mu=50,stages=2,schedule=parallel": (116.3, 118.3, 221.8, 50),
    "japsic:mu=50,stages=10,schedule=parallel": (48, 49, 221.8, 50),
    "japsic:mu=50,stages=2": (184.3, 189.6, 221.8, 50),
    "japsic:mu=50,stages=10": (195.5, 201.8, 221.8, 50),
    "japsic:mu=10,stages=10": (184.8, 190.1, 221.1, 10),
    "japsic:theta=1e-2,stages=10": (186.3, 191.8, 221.2, 10.45),
    "japsic:theta=1e-4,stages=10": (195.4, 201.7, 221.8, 43.08),
}


@pytest.fixture(scope="module")
def per_drop():
    rows = {spec: [] for spec in MODEL}
    for seed in range(DROPS):
        network = cellfree.load_scenario("paper").drop(seed)
        data, frames = transmit(network, 4, seed)
        for spec in MODEL:
            result = cellfree.Receiver(network, spec).process(frames)
            rows[spec].append(
                [
                    cellfree.spectral_efficiency(network, result.sinr).sum(),
                    cellfree.measure(network, result.symbols, data).sum_se,
                    cellfree.spectral_efficiency(network, result.ideal).sum(),
                    result.selected.sum(2).mean(),
                ]
            )
    return {spec: np.array(values) for spec, values in rows.items()}


@pytest.mark.parametrize("spec", MODEL)
def test_means_agree_within_three_standard_errors(per_drop, spec):
    *sum_se, aps = MODEL[spec]
    for values, expected in zip(per_drop[spec].T, sum_se, strict=False):
        if expected is not None:
            error = np.hypot(values.std() / np.sqrt(DROPS), MODEL_STANDARD_ERROR)
            assert values.mean() == pytest.approx(expected, abs=3 * error)
    assert per_drop[spec][:, 3].mean() == pytest.approx(aps, rel=0.005)


@pytest.mark.parametrize(
    ("rule", "share"), [("mu=50", 0.98), ("theta=1e-4", 0.98), ("mu=10", 0.92)]
)
def test_japsic_comes_close_to_mmse(per_drop, rule, share):
    measured = per_drop[f"japsic:{rule},stages=10"][:, 1].mean()
    assert share <= measured / per_drop["mmse"][:, 1].mean() < 1


def test_no_linear_receiver_predicts_more_than_mmse(per_drop):
    for spec in per_drop.keys() - {"mmse-sic"}:
        assert np.all(per_drop[spec][:, 0] <= per_drop["mmse"][:, 0])
