# SPDX-License-Identifier: GPL-3.0-or-later
"""Precoders: their directions, their causality, and what they refuse."""

import pickle

import numpy as np
import pytest
from gnuradio import cellfree
from numpy.testing import assert_allclose, assert_array_equal

from support import PLUGIN, assert_close, transmit
from support.downlink import indoors, send
from support.networks import flat, town

CENTRAL = ["mf", "uc:mu=3", "zf", "mmse", "pmmse", "przf", "japsic:mu=4", "japsic:stages=0", "rzf"]
LOCAL = ["lmmse", "lpmmse", "lmr", "smallcell"]
pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


@pytest.mark.parametrize("spec", CENTRAL + LOCAL)
def test_a_precoder_is_its_receiver_with_one_scale_per_user_or_link(target, spec):
    cellfree.load_plugin(PLUGIN)
    network = town().drop(1)
    _, frames = transmit(network, 6)
    precoder = cellfree.Precoder(network, spec, means_over=frames, training_blocks=2)
    equal = spec + ":weights=equal" * (spec in LOCAL[:3])
    weighing = cellfree.Receiver(network, equal).weigh(frames)
    shape = (6, network.users, network.aps if spec in LOCAL else 1, -1)
    formula = (weighing.weights * weighing.gain[..., None]).conj().reshape(shape)
    weights = precoder.process(frames).weights.reshape(shape)
    sizes = [np.linalg.norm(x, axis=(0, 3), keepdims=True) for x in (weights, formula)]
    assert_close(weights, formula * sizes[0] / np.maximum(sizes[1], 1e-30), 1e-4)
    assert weights.any(axis=(0, 2, 3)).all()


@pytest.mark.parametrize("spec", ["pmmse", "lpmmse", "japsic:adapt=mu"])
def test_weights_depend_on_neither_later_blocks_nor_data_nor_batches(spec):
    network = town().drop(2)
    _, frames = transmit(network, 40)
    whole = cellfree.Precoder(network, spec, training_blocks=50).process(frames).weights
    frames[:, network.tau_p :] = np.nan
    threads = 1 if "adapt" in spec else 3
    precoder = cellfree.Precoder(network, spec, threads=threads, training_blocks=50)
    parts = [precoder.process(part).weights for part in np.split(frames, [1, 8, 8])]
    assert_array_equal(np.concatenate(parts), whole)


def test_samples_reach_the_users_through_the_uplinks_channel():
    network = town(direction="both", downlink_pilots=5, power_mw=[1, 10, 100, 20, 5]).drop(3)
    run = send(network, blocks=300, seed=4)
    state = cellfree.Channel(network, 4).state(300)
    channel = state[:, : network.users] / np.sqrt(network.power_mw)[:, None]
    assert_close(run.sent.samples[:, 5:], run.data @ run.sent.weights, 1e-5)
    assert_close(run.gains, channel.conj() @ run.sent.weights.swapaxes(1, 2), 1e-5)
    noise = run.heard - run.sent.samples @ channel.conj().swapaxes(1, 2)
    assert_allclose((abs(noise) ** 2).mean(axis=(0, 1)), 1, atol=0.05)


@pytest.mark.parametrize("spec", ["mmse", "japsic:refine=2,tracking=on", "mmse:estimator=learned"])
def test_the_uplink_of_a_shared_block_is_that_of_a_shorter_one(spec):
    keys = {"modulation": "qpsk", "tau_p": 5, "ap_clipping_db": 9}
    shared = town(direction="both", tau_c=80, tau_u=40, **keys).drop(1)
    short = town(tau_c=45, **keys).drop(1)
    (data, frames), (_, expected) = transmit(shared, 5), transmit(short, 5)
    assert data.shape[1] == 40
    assert not frames[:, 45:].any()
    assert_close(frames[:, :45], expected, 1e-6)
    ours = cellfree.Receiver(shared, spec).process(frames)
    theirs = cellfree.Receiver(short, spec).process(expected)
    assert_close(ours.symbols, theirs.symbols, 0.02 if "tracking" in spec else 1e-4)
    se = [cellfree.spectral_efficiency(network, ours.sinr) for network in (shared, short)]
    assert_allclose(se[0] * 80, se[1] * 45)


def test_a_network_keeps_its_shares():
    network = indoors(direction="both", tau_d=50, ap_mismatch_deg=9, calibration=True)
    sizes = network.tau_u, network.downlink_pilots, network.tau_d
    assert sizes == (142, 4, 50)
    assert (network.data_symbols, network.downlink.data_symbols) == (142, 50)
    for one in (network, network.downlink):
        for copy in (pickle.loads(pickle.dumps(one)), one.with_power(2), one.with_coding()):
            assert (copy.tau_u, copy.downlink_pilots, copy.tau_d) == sizes
            assert copy.is_downlink == one.is_downlink
            assert_array_equal(copy.ap_mismatch, network.ap_mismatch)
    assert indoors().replace(tau_c=50, downlink_pilots=6).tau_d == 40
    assert flat().replace(tau_d=5).tau_u == 15
    assert indoors(direction="both", downlink_pilots=100).tau_d == 48


def test_an_uplink_network_keeps_the_keys_for_its_downlink():
    keys = {"ap_power_mw": 5, "ap_power_rule": "fill", "ap_mismatch_db": 1, "downlink_pilots": 0}
    with pytest.warns(cellfree.LinkWarning, match="without downlink_pilots"):
        turned, own = (send(indoors(direction=d, **keys), blocks=9) for d in ("uplink", "downlink"))
    assert_array_equal(turned.heard, own.heard)


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"direction": "both", "tau_u": 100, "tau_d": 100}, "must add up to tau_c = 200"),
        ({"direction": "both", "tau_d": 196}, "tau_u = 0"),
        ({"direction": "both", "tau_c": 5}, "tau_d = 0"),
        ({"downlink_pilots": 196}, "downlink_pilots = 196"),
        ({"downlink_pilots": 1}, "0, or 2 or more"),
        ({"ap_power_mw": [1, 2]}, "aps = 16"),
        ({"ap_power_mw": 0}, "ap_power_mw = 0"),
        ({"waveform": "ofdm"}, "waveform = 'ofdm' does not work with direction"),
        ({"known_gains": False}, "known_gains"),
        ({"links_per_user": 4}, "links_per_user"),
        ({"converter_bits": 4}, "converter_bits"),
        ({"calibration": True, "snr_db": 0}, "calibration_snr_db"),
    ],
)
def test_scenarios_that_are_refused(keys, cause):
    with pytest.raises(ValueError, match=cause):
        cellfree.load_scenario("testbed", **{"direction": "downlink"} | keys)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda n: cellfree.Precoder(n, "mmse-sic"), "makes no precoder"),
        (lambda n: cellfree.Precoder(n, "f-ic"), "makes no precoder"),
        (lambda n: cellfree.Precoder(n, "mmse:refine=2"), "only the pilots"),
        (lambda n: cellfree.Precoder(n, ap_power_mw=-1), "ap_power_mw"),
        (lambda n: cellfree.Precoder(n, ap_power_mw=[1, 2]), "ap_power_mw"),
        (lambda n: cellfree.Precoder(n, ap_power_rule="best"), "ap_power_rule"),
        (lambda n: cellfree.Precoder(n, rule="fill"), "'rule'"),
        (lambda n: cellfree.Precoder(n.with_unknown_gains()), "known_gains"),
        (lambda n: cellfree.Precoder(flat(3, 5), "zf"), "at most the 3 antennas"),
        (lambda n: cellfree.Receiver(n).process(transmit(n, 1)[1]), "direction = downlink"),
        (lambda n: cellfree.combiner(n), "direction = downlink"),
        (lambda n: cellfree.equalise(n, np.ones((1, 196, 4))), "told"),
        (lambda n: cellfree.downlink_se(n, "mf", transmit(n, 2)[1], None), "state"),
        (lambda n: cellfree.local_mr_se(n.with_impairments(ap_outage=0.5)), "imperfect radios"),
        (lambda n: cellfree.Precoder(n, means_over=np.nan * transmit(n, 2)[1]), "finite pilots"),
        (lambda n: n.replace(tau_u=9), "replace tau_d"),
        (lambda n: cellfree.DownlinkChannel(n).soundings(), "calibration"),
    ],
)
def test_calls_that_are_refused(call, cause):
    with pytest.raises(ValueError, match=cause):
        call(indoors())


@pytest.mark.parametrize("rule", ["textbook", "equal", "fill", "max-min", "sum-se"])
@pytest.mark.parametrize("spec", ["pmmse", "lpmmse", "lmr", "japsic:select=cluster"])
def test_unserved_users_and_idle_or_absent_aps_among_too_few_antennas(spec, rule):
    network = town(aps=4, antennas_per_ap=1, users=7, ap_outage=[0, 1, 0.3, 0]).drop(0)
    clusters = np.ones((4, 7), bool)
    clusters[:, 2] = clusters[3] = False
    network = network.replace(clusters=clusters, active=np.arange(7) != 5)
    run = send(network, spec, 30, ap_power_rule=rule, training_blocks=30)
    assert np.isfinite(run.result.symbols).all()
    assert not run.sent.ap_power_mw[:, [1, 3]].any()
    for se in run.se.values():
        assert not se[[2, 5]].any()
        assert 0 < se.sum() < 50


@pytest.mark.parametrize("poison", [np.nan, 0, 1e30])
def test_an_unusable_block_is_silent_and_spares_the_others(poison):
    network = indoors()
    data, frames = transmit(network, 4)
    frames[1], data[2] = poison, poison
    precoder = cellfree.Precoder(network, training_blocks=20)
    with pytest.warns(cellfree.LinkWarning, match="unusable"):
        sent = precoder.process(frames, data)
    assert sent.samples.any(axis=(1, 2)).tolist() == [True, False, False, True]
    assert precoder.counts["bad_blocks"] == 2
