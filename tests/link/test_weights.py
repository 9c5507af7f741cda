# SPDX-License-Identifier: GPL-3.0-or-later
"""`Receiver.weigh` gives the weights that `process` applies."""

import numpy as np
import pytest
from gnuradio import cellfree

from support import assert_close, transmit

LINEAR = [row.name for row in cellfree.cellfree_python.receiver_types() if row.is_linear]
MORE = ["mmse:refine=2", "mmse:estimator=ls", "japsic:form=plain", "japsic:adapt=theta"]


def check(network, spec, scale=1, tolerance=1e-4):
    frames = scale * transmit(network, 3)[1]
    weighing = cellfree.Receiver(network, spec).weigh(frames)
    result = cellfree.Receiver(network, spec).process(frames)
    symbols = frames[:, network.tau_p :] @ weighing.weights.swapaxes(1, 2)
    assert_close(symbols, result.symbols, tolerance)
    np.testing.assert_array_equal(weighing.estimate, result.estimate)
    np.testing.assert_allclose((weighing.weights * weighing.estimate).sum(2), 1, atol=1e-3)
    return weighing, result


@pytest.mark.parametrize("spec", LINEAR + MORE)
def test_weights_times_samples_are_the_symbols(campus, spec):
    network = campus.replace(tau_p=7).drop()
    weighing, result = check(network, spec, 1e-4 if "ls" in spec else 1)
    np.testing.assert_array_equal(weighing.sinr, result.sinr)


def test_mmse_in_two_steps_has_weights_too():
    check(cellfree.load_scenario(tau_c=30).drop(), "mmse")


def test_the_sparse_form_has_the_weights_of_the_folded_one():
    network = cellfree.load_scenario("large", aps=361, users=128, side_m=1900, tau_c=29).drop()
    frames = transmit(network, 1)[1]
    auto, folded = (
        cellfree.Receiver(network, f"japsic:mu=16,form={form}").weigh(frames).weights
        for form in ("auto", "folded")
    )
    assert auto.any()
    assert_close(auto, folded, 1e-5, axis=2)


def test_an_unusable_block_has_weights_of_zero(small):
    frames = transmit(small, 2)[1]
    frames[1, -1, 0] = np.inf
    with pytest.warns(cellfree.LinkWarning):
        weights = cellfree.Receiver(small, "mmse").weigh(frames).weights
    assert weights[0].all()
    assert not weights[1].any()


@pytest.mark.parametrize("spec", ["mmse-sic", "f-ic", "japsic:decisions=soft", "mf:tracking=on"])
def test_other_receivers_have_no_weights(mixed, spec):
    with pytest.raises(ValueError, match="is not linear"):
        cellfree.Receiver(mixed, spec).weigh(transmit(mixed, 1)[1])
