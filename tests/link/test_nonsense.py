# SPDX-License-Identifier: GPL-3.0-or-later
"""A wrong seed, network, scale or timing gives a warning, and a healthy link gives none."""

import numpy as np
import pytest
from gnuradio import cellfree

from support import Graph, run_json, transmit

NONSENSE = "same seed and the same network.*timing and scale.*estimator=learned"


@pytest.fixture(scope="module")
def testbed():
    return cellfree.load_scenario("testbed", modulation="qam16").drop(1)


@pytest.mark.parametrize("scale", [1e-6, 0.03, 30, 1e6])
@pytest.mark.parametrize("spec", ["japsic", "mmse:refine=2", "japsic:peak_share=0.9"])
def test_samples_on_another_scale_are_named(testbed, spec, scale):
    receiver = cellfree.Receiver(testbed, spec)
    with pytest.warns(cellfree.LinkWarning, match=NONSENSE):
        receiver.process(scale * transmit(testbed, 5)[1])
    assert receiver.counts["misscaled_blocks"] == 5


def test_an_estimator_that_learns_takes_any_scale(testbed):
    receiver = cellfree.Receiver(testbed, "mmse:estimator=learned")
    receiver.process(1e-6 * transmit(testbed, 5)[1])
    assert not receiver.counts


def test_one_ap_notices_samples_far_below_the_noise():
    network = cellfree.Network.from_gains([[0.0]], [0], tau_c=20, tau_p=8, power_mw=100)
    with pytest.warns(cellfree.LinkWarning, match=NONSENSE):
        cellfree.Receiver(network, "mf").process(1e-3 * transmit(network, 1)[1])


def test_a_coded_receiver_notices_the_scale(testbed):
    network = testbed.with_coding(2, mcs=3)
    grant = cellfree.LinkAdapter(network).grant()
    data = cellfree.encode(network, grant, cellfree.random_payloads(grant))
    receiver = cellfree.CodedReceiver(network, "mmse:turbo=2")
    with pytest.warns(cellfree.LinkWarning, match=NONSENSE):
        receiver.decode(1e-3 * cellfree.Channel(network).transmit(data), grant)
    assert receiver.counts["misscaled_blocks"] == 2


def test_another_drops_frames_are_named(paper):
    frames = transmit(cellfree.load_scenario("paper").drop(seed=2), 4)[1]
    with pytest.warns(cellfree.LinkWarning, match=NONSENSE):
        cellfree.Receiver(paper, "mf").process(frames)


@pytest.mark.parametrize("fault", ["seed", "timing"])
@pytest.mark.parametrize("score", ["with the prediction", "without", "errors"])
def test_the_meters_name_symbols_that_are_not_the_sent_ones(testbed, fault, score):
    data, frames = transmit(testbed, 20)
    if fault == "seed":
        data = testbed.data(20, seed=9)
    else:
        frames = np.roll(frames, 1, axis=1)
    result = cellfree.Receiver(testbed, "mmse").process(frames)
    meter = cellfree.count_errors if score == "errors" else cellfree.measure
    predicted = [result.sinr] * (score == "with the prediction")
    with pytest.warns(cellfree.LinkWarning, match=NONSENSE) as caught:
        meter(testbed, result.symbols, data, *predicted)
    assert len(caught) == 1


def test_meter_blocks_count_a_wrong_seed_and_forget_a_fault_that_has_ended(testbed):
    data, frames = transmit(testbed, 60)
    symbols = cellfree.Receiver(testbed, "mmse").process(frames).symbols
    data[:30] = testbed.data(30, seed=9)
    graph, meters = Graph(), [cellfree.link_meter(testbed), cellfree.error_meter(testbed)]
    for meter in meters:
        graph.feed((meter, 0), symbols)
        graph.feed((meter, 1), data)
    graph.complete()
    assert all(15 < meter.counts()["degraded_blocks"] < 30 for meter in meters)


def test_the_command_line_says_it_once():
    report, _ = run_json("run", "testbed", "--set", "speed_m_s=60", "--blocks", "30")
    assert all(receiver["counts"]["degraded_blocks"] for receiver in report["receivers"][1:])
    assert sum("estimator=learned" in note for note in report["notes"]) == 1


@pytest.mark.unsanitized
@pytest.mark.parametrize(
    ("name", "keys", "blocks"),
    [
        *[(name, {}, 6) for name in ["paper", "book", "iid"]],
        ("large", {}, 1),
        ("testbed", {}, 300),
        ("testbed", {"aps": 1, "users": 1, "tau_p": 1, "tau_c": 20}, 5000),
        ("testbed", {"aps": 2, "tau_p": 1, "tau_c": 20, "rician_k_db": 30}, 2000),
        ("testbed", {"tau_c": 7, "snr_db": -5}, 2000),
        ("testbed", {"tau_c": 30, "snr_db": -30, "ap_outage": 0.7}, 500),
        ("testbed", {"tau_c": 30, "snr_db": 90, "pilot_power_mw": 1e-2}, 500),
    ],
)
def test_a_healthy_link_stays_quiet(name, keys, blocks):
    for seed in range(3):
        network = cellfree.load_scenario(name, **keys).drop(seed)
        data, frames = transmit(network, blocks, seed)
        for spec in ["mf", "japsic:mu=20" if name == "large" else "japsic"]:
            receiver = cellfree.Receiver(network, spec)
            with np.testing.suppress_warnings() as seen:
                doubts = seen.record(cellfree.LinkWarning, "the link does not")
                seen.filter(cellfree.LinkWarning, "a coherence block is unusable")
                result = receiver.process(frames)
                cellfree.measure(network, result.symbols, data, result.sinr)
                cellfree.measure(network, result.symbols, data)
            assert not doubts
