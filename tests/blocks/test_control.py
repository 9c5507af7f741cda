# SPDX-License-Identifier: GPL-3.0-or-later
"""Changes to a running link: settings and new networks."""

import numpy as np
import pmt
import pytest
from gnuradio import blocks, cellfree

from support import (
    Graph,
    collected,
    tag,
    tags_of,
    transmit,
    wait_until,
)


def post(block, message):
    block.to_basic_block()._post(pmt.intern("control"), message)


def test_ten_thousand_setter_calls_apply_between_blocks(small):
    graph = Graph().link(small, 0)
    sink = graph.tap(graph.combiner)
    japsic = graph.combiner
    japsic.configure(mu=2, stages=0)
    changes = [
        (japsic.set_mu, 2),
        (japsic.set_stages, 0),
        (japsic.set_theta, 1e-3),
        (japsic.set_stages, 3),
    ]
    graph.start()
    for call in range(10_000):
        setter, value = changes[call % 4]
        setter(value)
        if call % 501 == 0:
            with pytest.raises(ValueError, match="mu = 14"):
                japsic.set_mu(14)
            graph.advance(100)
    graph.finish()

    symbols = collected(sink, 20, 5)
    frames = transmit(small, len(symbols))[1]
    specs = [f"japsic:{rule},stages={n}" for rule in ("mu=2", "theta=1e-3") for n in (0, 3)]
    matches = np.array(
        [
            (cellfree.Receiver(small, s).process(frames).symbols == symbols).all((1, 2))
            for s in specs
        ]
    )
    assert matches.any(0).all(), "a block was made with mixed settings"
    assert matches.any(1).sum() >= 2


def test_the_last_of_mu_and_theta_picks_the_rule(small):
    japsic = cellfree.japsic_combiner(small)
    assert japsic.settings() == {"mu": 13, "stages": 10, "schedule": "serial"}
    japsic.set_theta(0.5)
    japsic.set_schedule("parallel")
    assert japsic.settings() == {"theta": 0.5, "stages": 10, "schedule": "parallel"}
    japsic.set_mu(4.0)
    assert japsic.settings() == {"mu": 4, "stages": 10, "schedule": "parallel"}


def test_messages_change_a_running_link(small):
    graph = Graph().link(small, 0)
    selection = graph.tap(graph.combiner, 3, "b")
    graph.start()
    for message in [
        pmt.to_pmt({"theta": 1e9, "stages": 2.0}),
        pmt.cons(pmt.intern("mu"), pmt.from_long(4)),
    ]:
        graph.advance(10)
        before = graph.combiner.settings()
        post(graph.combiner, message)
        wait_until(lambda before=before: graph.combiner.settings() != before)
        goal = graph.combiner.counts()["blocks"] + 3
        wait_until(lambda goal=goal: graph.combiner.counts()["blocks"] > goal)
    graph.finish()
    per_block = collected(selection, 5 * 13).sum(1) / 5
    assert list(dict.fromkeys(per_block)) == [13, 1, 4]
    assert graph.combiner.settings() == {"mu": 4, "stages": 2, "schedule": "serial"}


def test_bad_messages_are_refused_whole_and_the_run_goes_on(small, capfd):
    bad = [
        {"mu": 3, "theta": 0.1},
        {"mu": 3, "stages": -1},
        {"mu": 2.5},
        {"mu": "many"},
        {"mu": True},
        {"theta": float("nan")},
        {"muu": 3},
        {"schedule": "fast"},
        [1, 2],
        "mu",
        7,
    ]
    graph = Graph().link(small, 20)
    for message in [*bad, {"stages": 1}]:
        post(graph.combiner, pmt.to_pmt(message))
    graph.complete()
    assert graph.combiner.counts()["refused_messages"] == len(bad)
    assert graph.combiner.settings() == {"mu": 13, "stages": 1, "schedule": "serial"}
    assert graph.meter.counts()["blocks"] == 20
    assert "no setting 'muu'" in "".join(capfd.readouterr())


def test_a_new_drop_never_mixes_two_networks():
    scenario = cellfree.load_scenario("paper", aps=9, users=4, tau_c=20, tau_p=2, side_m=200)
    changes = [{}, {"power_mw": 3, "pilot_rule": "random"}, {"modulation": "qam16"}, {}]
    networks = [scenario.replace(**change).drop(seed) for seed, change in enumerate(changes)]
    spec = "japsic:theta=1e-2"
    graph = Graph().link(networks[0], 0, combiner=cellfree.combiner(networks[0], spec))
    seeded = cellfree.link_meter(networks[0], seed=0)
    graph.connect(graph.combiner, seeded)
    sink = graph.tap(graph.combiner)
    graph.start()
    for network in networks[1:]:
        graph.advance(5)
        graph.source.set_network(network)
        goal = graph.source.counts()["blocks"] + 2
        wait_until(lambda goal=goal: graph.source.counts()["blocks"] > goal)
    graph.finish()

    symbols = collected(sink, 18, 4)
    switches = [offset // 18 for offset, _ in tags_of(sink, "cellfree_network")]
    spans = zip([0, *switches], [*switches, len(symbols)], strict=True)
    for network, (first, end) in zip(networks, spans, strict=True):
        frames = cellfree.Channel(network).transmit(network.data(end - first, 0, first), first)
        expected = cellfree.Receiver(network, spec).process(frames).symbols
        np.testing.assert_array_equal(symbols[first:end], expected)
    assert seeded.average().sum_se == graph.meter.average().sum_se


def test_a_network_tag_survives_serialising_and_the_loss_of_its_block(small):
    other = cellfree.Network.from_gains(small.gain_db[::-1], [2, 1, 0, 1, 2], tau_c=23, tau_p=3)
    value = pmt.deserialize_str(pmt.serialize_str(other.to_pmt()))
    frames = transmit(other, 3)[1]
    tags = [tag(0, "cellfree_network", value), tag(10, "cellfree_block", 1)]
    graph, combiner = Graph(), cellfree.combiner(small)
    graph.feed(graph.receiver(small, combiner), frames.reshape(-1, 13)[13:], tags)
    sink = graph.tap(combiner)
    graph.complete()
    expected = cellfree.Receiver(other, "mmse").process(frames[1:]).symbols
    np.testing.assert_array_equal(collected(sink, 20, 5), expected)


def test_sizes_cannot_change(small, paper):
    with pytest.raises(ValueError, match=r"sizes cannot change.*aps = 13.*aps = 100"):
        cellfree.user_source(small).set_network(paper)


def test_a_running_block_reports_its_choices_and_can_be_fixed_again(small):
    japsic = cellfree.japsic_combiner(small, target_db=3)
    graph, store = Graph().link(small, 0, combiner=japsic), blocks.message_debug()
    graph.msg_connect(japsic, "choice", store, "store")
    graph.start()
    graph.advance(100)
    japsic.configure(target_db=60)
    graph.advance(2000)
    with pytest.raises(ValueError, match="cannot be set while adapting"):
        japsic.set_stages(3)
    japsic.set_mu(4)
    graph.advance(2000)
    graph.finish()
    choices = [pmt.to_python(store.get_message(i)) for i in range(store.num_messages())]
    assert choices[0]["reached"]
    assert choices[-1] == {"mu": 13, "stages": 15, "reached": False}
    assert japsic.adaptation() is None
    assert japsic.settings() == {"mu": 4, "stages": 10, "schedule": "serial"}


def test_selection_changes_while_running(campus):
    network = campus.drop()
    graph = Graph().link(network, 0, combiner=cellfree.combiner(network, "lpmmse"))
    sink = graph.tap(graph.combiner, 3, "b")
    graph.start()
    graph.advance(5)
    graph.combiner.configure(select="all", weights="equal")
    graph.advance(200)
    graph.finish()
    selected = collected(sink, 7, 9)
    np.testing.assert_array_equal(selected[0].T, network.clusters)
    assert selected[-1].all()


@pytest.mark.parametrize("modulation", ["gaussian", "qam16"])
def test_blocks_equal_arrays_while_the_rounds_change(modulation):
    network = cellfree.load_scenario(
        aps=9, users=4, tau_c=40, side_m=200, modulation=modulation
    ).drop()
    graph = Graph().link(network, 0)
    symbols, predicted, *_ = graph.tap_combiner(graph.combiner)
    graph.start()
    graph.advance(5)
    graph.estimator.set_refine(5)
    graph.advance(600)
    for message in ({"refine": -1}, {"mu": 3}, {"refine": 2}):
        graph.estimator.to_basic_block()._post(pmt.intern("control"), pmt.to_pmt(message))
    wait_until(lambda: graph.estimator.refine() == 2)
    graph.advance(600)
    graph.finish()

    streamed = collected(symbols, 39, 4)
    frames = transmit(network, len(streamed))[1]
    results = [cellfree.Receiver(network, f"japsic:refine={r}").process(frames) for r in (0, 5, 2)]
    matches = np.array(
        [
            (r.symbols == streamed).all((1, 2)) & (r.sinr == collected(predicted, 4)).all(1)
            for r in results
        ]
    )
    assert matches.any(0).all()
    assert matches.any(1).all()
    assert graph.estimator.counts()["refused_messages"] == 2
