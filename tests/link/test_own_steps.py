# SPDX-License-Identifier: GPL-3.0-or-later
"""Detectors, estimators and AP selections that are the user's functions."""

import numpy as np
import pytest
from gnuradio import cellfree

from support import Graph, assert_close, collected, transmit

pytestmark = pytest.mark.usefixtures("plugins")
WHOLE = "sparse,least_db=-300"


@pytest.fixture(scope="module")
def network(campus):
    return campus.replace(angular_spread_deg=None, modulation="qpsk", power_mw=20).drop(1)


def process(network, spec, blocks=5, threads=1):
    return cellfree.Receiver(network, spec, threads).process(transmit(network, blocks)[1])


@pytest.mark.parametrize(
    ("own", "built_in"),
    [
        ("ep:rounds=0", "mmse"),
        ("ep:rounds=0,refine=2", "mmse:refine=2"),
        (f"japsic:estimator={WHOLE}", "japsic"),
        (f"ep:rounds=0,estimator={WHOLE}", "mmse"),
        *(
            (f"{name}select=clusters", f"{name}select=cluster")
            for name in ("uc:", "mr:", "mmse:", "pmmse:", "przf:", "japsic:", "japsic:form=plain,")
        ),
    ],
)
def test_a_function_that_does_what_we_do_gives_our_results(network, own, built_in):
    cellfree.register_selection("clusters", lambda g, z, network: network.clusters.T)
    ours, theirs = process(network, built_in), process(network, own, threads=2)
    assert_close(theirs.symbols, ours.symbols, 1e-3)
    np.testing.assert_array_equal(theirs.selected, ours.selected)
    if "refine" not in own:  # The function is not told how users mix into each other's estimates.
        assert_close(theirs.sinr, ours.sinr, 1e-3)
        assert_close(theirs.variance, ours.variance, 1e-3)


def test_a_detector_gets_samples_and_a_learned_state_in_the_same_units():
    network = cellfree.load_scenario("testbed", known_gains=False, tau_c=40).drop()
    frames = 1e-3 * transmit(cellfree.load_scenario("testbed", tau_c=40).drop(), 6)[1]
    own, mmse = (cellfree.Receiver(network, spec).process(frames) for spec in ("ep", "mmse"))
    assert_close(own.symbols, mmse.symbols, 1e-3)


@pytest.mark.unsanitized
def test_expectation_propagation_beats_mmse():
    keys = {"aps": 8, "users": 8, "tau_p": 8, "tau_c": 60, "snr_db": 14, "modulation": "qam16"}
    network = cellfree.load_scenario("testbed", pilot_power_mw=100, **keys).drop()
    data, frames = transmit(network, 40)
    results = (cellfree.Receiver(network, spec).process(frames) for spec in ("ep", "mmse"))
    ep, mmse = (cellfree.count_errors(network, r.symbols, data, r.variance) for r in results)
    assert ep["ber"] < mmse["ber"] / 3
    assert ep["llr_rate"] > mmse["llr_rate"]


def test_functions_get_batches_of_usable_blocks_and_never_the_truth():
    channels = np.random.default_rng(0).standard_normal((3, 4, 4)).view(complex)
    network = cellfree.Network.from_channels(channels, [0, 1], tau_c=12, tau_p=2)
    network, seen = network.with_impairments(ap_clipping_db=20).with_unknown_gains(), {}

    def estimator(frames, network):
        seen["frames"], seen["network"] = frames.shape, network
        return frames[:, :2], np.ones((len(frames), 1, 4))

    def detector(y, g, z, network):
        seen["detector"] = y.shape, g.shape, z.shape
        return y[..., :2], np.full((len(y), 2), 0.25)

    cellfree.register_estimator("spy", estimator)
    cellfree.register_detector("spy", detector)
    frames = transmit(network, 7)[1]
    frames[3, 5, 0] = np.nan
    receiver = cellfree.Receiver(network, "spy:estimator=spy")
    with pytest.warns(cellfree.LinkWarning, match="unusable"):
        result = receiver.process(frames)
    assert (seen["frames"], *seen["detector"]) == ((6, 12, 4), (6, 10, 4), (6, 2, 4), (6, 1, 4))
    assert result.sinr[:, 0].tolist() == [4, 4, 4, 0, 4, 4, 4]
    np.testing.assert_array_equal(result.symbols[4:], frames[4:, 2:, :2])
    assert receiver.counts == {"bad_blocks": 1}
    known = seen["network"]
    assert (known.channels, known.gain_db, known.impairments) == (None, None, {})
    assert cellfree.Network.from_pmt(known.to_pmt())._with(hidden_gains=False).gain_db is None
    np.testing.assert_array_equal(known.pilots, network.pilots)


@pytest.mark.parametrize("spec", ["ep:estimator=sparse", "japsic:select=share,share=0.9"])
def test_blocks_give_what_arrays_give(network, spec):
    graph, receiver = Graph(), cellfree.uplink_receiver(network, spec, threads=2)
    graph.feed(receiver, transmit(network, 40)[1])
    taps = graph.tap_combiner(receiver)
    graph.complete()
    expected = process(network, spec, 40)
    for tap, name in zip(taps, ["symbols", "sinr", "ideal", "selected", "variance"], strict=True):
        values = getattr(expected, name)
        np.testing.assert_allclose(collected(tap, *values.shape[1:]), values, 1e-5, 1e-6)


def test_a_block_hands_over_several_blocks_at_once(network):
    sizes = []

    def count(y, g, z, network):
        sizes.append(len(y))
        return y[..., : network.users], np.ones((len(y), network.users))

    cellfree.register_detector("count", count)
    graph, receiver = Graph(), cellfree.uplink_receiver(network, "count")
    graph.feed(receiver, transmit(network, 100)[1])
    graph.tap(receiver)
    graph.complete()
    assert (sum(sizes), max(sizes) > 1) == (100, True)


def test_on_a_coded_link_a_detector_gets_each_slots_constellations(network):
    coded = network.replace(power_mw=1000).with_coding(3, mcs=[0, 6, 12, 20, 0, 0, 0])
    grant = cellfree.LinkAdapter(coded).grant()
    payloads = cellfree.random_payloads(grant)
    frames = cellfree.Channel(coded).transmit(cellfree.encode(coded, grant, payloads))
    own, mmse = (
        cellfree.CodedReceiver(coded, spec).decode(frames, grant)
        for spec in (f"ep:estimator={WHOLE}", "mmse")
    )
    assert own.ok.sum() >= mmse.ok.sum() >= 5
    for user in np.flatnonzero(own.ok):
        np.testing.assert_array_equal(own.payloads[user], payloads[user])


def test_a_user_without_any_ap_has_a_sinr_of_0(network):
    serves = network.clusters & (np.arange(network.users) > 0)
    cellfree.register_selection("most", lambda g, z, network: serves.T)
    for net, specs in [
        (network, ["japsic:select=most", "mmse:select=most", "uc:select=most"]),
        (
            network.replace(clusters=serves),
            ["pmmse", "lpmmse", "lmmse", "smallcell:select=cluster"],
        ),
    ]:
        for spec in specs:
            sinr = process(net, spec).sinr
            assert (not sinr[:, 0].any(), sinr[:, 1:].all()) == (True, True), spec


def broken(role, change):
    """Registers a sound function whose result goes through `change`, and gives its spec."""
    if role == "selection":
        cellfree.register_selection("bad", lambda g, z, n: change(n.clusters.T))
        return "japsic:select=bad"
    if role == "estimator":
        unit = np.tile(np.eye(3), (1, 1, 9))
        cellfree.register_estimator("bad", lambda f, n: change(f[:, :7], unit.repeat(len(f), 0)))
        return "mmse:estimator=bad"
    cellfree.register_detector("bad", lambda y, g, z, n: change(y[..., :7], abs(y[..., :7])))
    return "bad"


@pytest.mark.parametrize(
    ("role", "change", "cause"),
    [
        ("detector", lambda s, v: 1 / 0, "ZeroDivisionError"),
        ("detector", lambda s, v: s, "must return the two arrays symbols, variance"),
        ("detector", lambda s, v: (s[0], v), r"symbols has shape \[60, 7\]: must be \[block = "),
        ("detector", lambda s, v: (s * np.nan, v), r"symbols\[0, 0, 0\] = .*nan.*: must be finite"),
        ("detector", lambda s, v: (s, 0 * v), r"variance\[0, 0, 0\] = 0.0: must be above 0"),
        ("detector", lambda s, v: (s, v[0, 0]), "variance has shape"),
        ("estimator", lambda g, z: (g.swapaxes(1, 2), z), "g has shape"),
        ("estimator", lambda g, z: (g, z * np.nan), r"z\[0, 0, 0\] = .*must be finite"),
        ("estimator", lambda g, z: (g, -z), "least eigenvalue of z"),
        ("selection", lambda serves: serves.T, r"has shape \[9, 7\]: must be \[user = 7, ap = 9\]"),
        ("selection", lambda serves: serves * np.nan, "holds nan"),
        ("selection", lambda serves: None, "must be an array"),
    ],
)
def test_a_broken_function_stops_arrays_and_blocks_with_its_name(network, role, change, cause):
    spec, message = broken(role, change), f"{role} 'bad': .*{cause}"
    with pytest.raises((ValueError, RuntimeError), match=message):
        process(network, spec)
    graph, receiver = Graph(), cellfree.uplink_receiver(network, spec)
    graph.feed(receiver, transmit(network, 3)[1])
    graph.tap(receiver)
    graph.complete()
    with pytest.raises(RuntimeError, match=message):
        receiver.raise_error()


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ("ep:round=1", "ep has no setting 'round'; it takes rounds, step"),
        ("ep:turbo=2", "turbo is for japsic and mmse, not for ep"),
        ("mmse:estimator=sparse,turbo=2", "turbo does not work with an estimator of your own"),
        ("mmse:estimator=sparse,refine=1", "refine does not work with estimator=sparse"),
        ("mmse:least_db=1", "no setting 'least_db'"),
        ("lpmmse:select=share", "need fixed clusters"),
        ("japsic:select=share,mu=3", "mu = 3 and select = 'share': give one of them"),
        ("mf:select=share", "mf has no setting 'select'"),
    ],
)
def test_what_does_not_work_together_is_refused_by_name(network, spec, message):
    with pytest.raises(ValueError, match=message):
        cellfree.CodedReceiver(network.with_coding(2), spec)
