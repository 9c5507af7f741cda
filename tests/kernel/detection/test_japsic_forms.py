# SPDX-License-Identifier: GPL-3.0-or-later
"""JAPSIC's fast forms against its equations as written, which are form=plain."""

import warnings

import numpy as np
import pytest
from gnuradio import cellfree

from support import assert_close, oracle, transmit

SELECTIONS = ["mu=4", "theta=0.05", "theta=1e9", "select=cluster", "select=all"]
SCHEDULES = ["stages=0", "stages=7", "schedule=parallel,stages=0", "schedule=parallel,stages=3"]


def both(network, keys, frames, fast="folded"):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", cellfree.LinkWarning)  # The parallel schedule diverges.
        return [
            cellfree.Receiver(network, f"japsic:{keys},form={form}").process(frames)
            for form in ("plain", fast)
        ]


@pytest.mark.parametrize("schedule", ["serial", "parallel"])
def test_the_plain_form_is_the_oracle(small, schedule):
    _, frames = transmit(small, 1)
    plain, _ = both(small, f"mu=4,stages=2,schedule={schedule}", frames)
    expected = oracle.receive(small, frames[0], "japsic", mu=4, stages=2, schedule=schedule)
    assert_close(plain.symbols[0], expected["symbols"], 1e-5)
    np.testing.assert_allclose(plain.sinr[0], expected["sinr"], rtol=1e-4)


@pytest.mark.parametrize("schedule", SCHEDULES)
@pytest.mark.parametrize("selection", SELECTIONS)
def test_the_folded_form_equals_the_plain_one(small, campus, selection, schedule):
    for network in (small, campus.drop(2)):
        _, frames = transmit(network, 3)
        frames[1, :, : network.antennas_per_ap] = 0  # An absent AP
        plain, folded = both(network, f"{selection},{schedule}", frames)
        np.testing.assert_array_equal(folded.selected, plain.selected)
        assert_close(folded.symbols, plain.symbols, 1e-5)
        np.testing.assert_allclose(folded.sinr, plain.sinr, rtol=1e-4)


def test_single_precision_stays_near_the_plain_form(paper, target):
    plain, folded = both(paper, "mu=50", transmit(paper, 1)[1])
    np.testing.assert_array_equal(folded.selected, plain.selected)
    assert_close(folded.symbols, plain.symbols, 1e-4)


def test_the_sparse_form_gives_the_plain_symbols_up_to_a_gain():
    network = cellfree.load_scenario("large", aps=361, users=128, side_m=1900, tau_c=29).drop()
    plain, sparse = both(network, "mu=16,stages=2", transmit(network, 1)[1], fast="auto")
    np.testing.assert_array_equal(sparse.selected, plain.selected)
    x, y = plain.symbols[0], sparse.symbols[0]
    gain = (y * x.conj()).sum(0) / (abs(x) ** 2).sum(0)
    assert_close(y, gain * x, 1e-4)
    # Its gains come from neighbours alone. Were they exact, another form would have run.
    assert 1e-3 < abs(gain - 1).max() < 0.2
    assert np.quantile(abs(10 * np.log10(sparse.sinr / plain.sinr)), 0.9) < 0.5

    _, folded = both(network, "mu=16,stages=2", transmit(network, 1)[1])
    np.testing.assert_allclose(folded.sinr, plain.sinr, rtol=2e-3)


def test_the_plain_form_reports_divergence_and_bad_blocks(paper):
    receiver = cellfree.Receiver(paper, "japsic:schedule=parallel,form=plain")
    _, frames = transmit(paper, 2)
    frames[1, 0, 0] = np.nan
    with pytest.warns(cellfree.LinkWarning):
        result = receiver.process(frames)
    assert receiver.counts == {"diverged_blocks": 1, "bad_blocks": 1}
    assert not result.symbols[1].any()


def test_soft_decisions_refuse_the_plain_form(mixed):
    with pytest.raises(ValueError, match="form = 'plain': must be auto or folded"):
        cellfree.Receiver(mixed, "japsic:decisions=soft,form=plain")
