# SPDX-License-Identifier: GPL-3.0-or-later
"""LLRs and the error counts."""

import numpy as np
import pytest
from gnuradio import cellfree

from support import oracle, transmit


def test_llrs_and_error_figures_match_the_oracle(target, mixed):
    data, frames = transmit(mixed, 20)
    result = cellfree.Receiver(mixed, "mmse").process(frames)
    figures = cellfree.count_errors(mixed, result.symbols, data, result.variance)
    for user, ours in enumerate(figures["users"]):
        x, sent, points = (
            result.symbols[..., user].astype(complex),
            data[..., user],
            mixed.points(user),
        )
        bits = oracle.label_bits(points)
        weight = oracle.posterior(x, result.variance[..., user], points)
        expected = np.log(weight @ bits + 1e-300) - np.log(weight @ (1 - bits) + 1e-300)
        llrs = cellfree.llrs(mixed, result.symbols, result.variance, user)
        np.testing.assert_allclose(llrs.clip(-25, 25), expected.clip(-25, 25), atol=2e-3)

        sent_bits = bits[abs(sent[..., None] - points).argmin(-1)]
        wrong = bits[weight.argmax(-1)] != sent_bits
        information = 1 - np.logaddexp2(0, -(2 * sent_bits - 1) * llrs / np.log(2))
        assert ours == pytest.approx(
            {
                "bits": wrong.size,
                "bit_errors": wrong.sum(),
                "ber": wrong.mean(),
                "symbols": x.size,
                "symbol_errors": wrong.any(-1).sum(),
                "ser": wrong.any(-1).mean(),
                "evm": np.linalg.norm(x - sent) / np.linalg.norm(sent),
                "implied_ber": np.mean(1 / (1 + np.exp(abs(llrs)))),
                "llr_rate": max(information.sum(-1).mean(), 0) * 31 / 33,
            },
            rel=1e-4,
        )
    for key in ("bit_errors", "llr_rate"):
        assert figures[key] == pytest.approx(sum(user[key] for user in figures["users"]))


def test_a_bad_block_has_no_confidence(mixed):
    data = mixed.data(2)
    symbols, variance = data.copy(), np.full(data.shape, 1e-3)
    symbols[1, 0, 0] = np.nan
    with pytest.warns(cellfree.LinkWarning, match="unusable"):
        llrs = cellfree.llrs(mixed, symbols, variance, 1)
    assert llrs.any((1, 2)).tolist() == [True, False]
    with pytest.warns(cellfree.LinkWarning, match="unusable"):
        figures = cellfree.count_errors(mixed, symbols, data, variance)
    assert figures["ber"] == pytest.approx(0.25, abs=0.04)
    assert figures["implied_ber"] == pytest.approx(0.25, abs=1e-3)


def test_gaussian_symbols_carry_no_bits(small):
    figures = cellfree.count_errors(small, 1.5 * small.data(1), small.data(1))
    assert (figures["ber"], figures["evm"]) == (None, pytest.approx(0.5))
    with pytest.raises(ValueError, match="modulation = 'gaussian'"):
        cellfree.llr_demapper(small, 0)
    with pytest.raises(ValueError, match="modulation = 'gaussian'"):
        cellfree.japsic_combiner(small).configure(decisions="soft")
