# SPDX-License-Identifier: GPL-3.0-or-later
"""The paper's equations against term-by-term sums."""

import numpy as np
import pytest
from gnuradio import cellfree
from gnuradio.cellfree import analysis

from support import transmit


@pytest.fixture(scope="module")
def link(small):
    result = cellfree.Receiver(small, "japsic:mu=4").process(transmit(small, 2)[1])
    return cellfree.Channel(small).state(2)[:, :-1], result


def test_equations_4_and_5(small, link):
    truth, result = link
    p, left = small.power_mw, np.linspace(0.1, 0.5, 5)
    stage0 = analysis.stage0_sinr(truth, result.estimate, result.selected)
    later = analysis.cancellation_sinr(truth, result.estimate, left, result.selected, p)
    for k in range(5):
        # In the paper's own terms: channels without the powers, on user k's APs.
        g, g_hat = (
            x[1][:, result.selected[1, k]] / np.sqrt(p)[:, None] for x in (truth, result.estimate)
        )
        others, noise = [i for i in range(5) if i != k], np.vdot(g_hat[k], g_hat[k]).real
        interference = sum(p[i] * abs(np.vdot(g_hat[k], g[i])) ** 2 for i in others)
        assert stage0[1, k] == pytest.approx(
            p[k] * abs(np.vdot(g_hat[k], g[k])) ** 2 / (interference + noise)
        )
        cancelled = sum(p[i] * left[i] * abs(np.vdot(g[k], g[i])) ** 2 for i in others)
        residual = sum(p[k] * abs((g_hat - g)[k] @ (g_hat - g)[i]) ** 2 for i in range(5))
        assert later[1, k] == pytest.approx(
            p[k] * abs(np.vdot(g[k], g[k])) ** 2 / (cancelled + residual + noise)
        )


def test_equations_6_to_8(small, link):
    _, result = link
    z = result.state[:, -1]
    g = result.estimate[1].T.astype(complex)
    printed = 1 / (
        1 - (g.conj().T @ np.linalg.solve(g @ g.conj().T + np.diag(z[1]), g)).diagonal().real
    )
    np.testing.assert_allclose(
        analysis.mmse_sinr(result.estimate, z, as_printed=True)[1], printed, rtol=1e-5
    )
    np.testing.assert_allclose(analysis.mmse_sinr(result.estimate, z)[1], printed - 1, rtol=1e-5)
    ideal = analysis.ideal_sinr(result.estimate, z, result.selected)[1]
    for k, aps in enumerate(result.selected[1]):
        power = abs(g[aps, k]) ** 2
        assert ideal[k] == pytest.approx(power.sum() ** 2 / (power @ z[1, aps].real), rel=1e-5)
    assert analysis.sum_spectral_efficiency(small, np.full((3, 5), 3)) == pytest.approx(
        5 * 2 * 20 / 23
    )
    assert analysis.mean_selected_aps(result.selected) == 4
    with pytest.raises(ValueError, match="z has shape"):
        analysis.mmse_sinr(result.estimate, [1, 2])


def test_table_3_and_backhaul():
    counts = analysis.multiplications(aps=100, users=40, selected_aps=50, stages=10)
    assert [round(count, -1) for count in counts.values()] == [
        568_000,
        11_284_000,
        38_000,
        38_660,
        2_660,
        4_000,
    ]
    assert analysis.backhaul_scalars(100, 40, 200) == {"samples": 20_000, "statistics": 2_000}
