# SPDX-License-Identifier: GPL-3.0-or-later
"""JAPSIC that picks its own stages and selection."""

import numpy as np
import pytest
from gnuradio import cellfree

from support import transmit


def effective_sinr_db(sinr):
    return 10 * np.log10(2 ** np.log2(1 + sinr).mean() - 1)


@pytest.mark.parametrize("target_db", [8, 12, 14])
@pytest.mark.unsanitized
def test_the_choice_is_the_cheapest_that_reaches_the_target(paper, target_db):
    _, frames = transmit(paper, 1, seed=3)
    receiver = cellfree.Receiver(paper, f"japsic:target_db={target_db}")
    result = receiver.process(frames)
    chosen = receiver.adaptation()
    assert effective_sinr_db(result.sinr) >= target_db
    assert chosen["multiplications"] == 2 * 40 * chosen["mu"] * (chosen["stages"] + 1)

    def fixed(mu, stages):
        return cellfree.Receiver(paper, f"japsic:mu={mu},stages={stages}").process(frames)

    np.testing.assert_array_equal(result.symbols, fixed(chosen["mu"], chosen["stages"]).symbols)
    cheapest = min(
        mu * (stages + 1)
        for mu in range(1, 41)
        for stages in range(12)
        if effective_sinr_db(fixed(mu, stages).sinr) >= target_db
    )
    assert chosen["mu"] * (chosen["stages"] + 1) <= 1.2 * cheapest  # Mu moves in steps of a sixth.


@pytest.mark.parametrize("rule", ["mu", "theta"])
@pytest.mark.unsanitized
def test_the_peak_has_97_percent_of_mmse_at_half_the_multiplications(rule):
    totals = np.zeros(3)
    for seed in range(30):
        network = cellfree.load_scenario("paper").drop(seed)
        data, frames = transmit(network, 64, seed)
        adaptive, mmse = (cellfree.Receiver(network, s) for s in (f"japsic:adapt={rule}", "mmse"))
        totals[:2] += [
            cellfree.measure(network, r.process(frames).symbols, data).sum_se
            for r in (adaptive, mmse)
        ]
        cost = adaptive.adaptation()
        totals[2] += cost["multiplications"] + cost["search_multiplications"]
    assert totals[0] >= 0.97 * totals[1]
    assert totals[2] / 30 <= 0.5 * (2 * 40 * 50 * 11)


@pytest.mark.parametrize("target_db", [12, 13, 14])
@pytest.mark.unsanitized
def test_the_target_holds_on_average_however_the_frames_are_split(paper, target_db):
    _, frames = transmit(paper, 400)
    spec = f"japsic:adapt=theta,target_db={target_db}"
    whole, split = (cellfree.Receiver(paper, spec) for _ in range(2))
    sinr = whole.process(frames).sinr
    # The search moves in steps of a sixth of the APs, and such a step is worth about 0.15 dB here.
    assert effective_sinr_db(sinr) == pytest.approx(target_db, abs=0.15)
    parts = [split.process(part).sinr for part in np.split(frames, [5, 70])]
    np.testing.assert_array_equal(np.concatenate(parts), sinr)


@pytest.mark.unsanitized
def test_it_follows_a_channel_that_changes_unannounced(paper):
    channel = cellfree.Channel(paper)
    frames, state = channel.transmit(paper.data(70)), channel.state(70)
    receiver = cellfree.Receiver(paper, "japsic:target_db=8")
    receiver.process(frames, state)
    before = receiver.adaptation()
    state[:, -1] *= 25
    receiver.process(frames, state)
    sinr = receiver.process(frames, state).sinr
    assert receiver.adaptation()["mu"] > before["mu"]
    assert effective_sinr_db(sinr[-10:]) > 7.7


def test_a_target_out_of_reach_is_reported(small):
    receiver = cellfree.Receiver(small, "japsic:target_db=60,max_stages=7")
    with pytest.warns(cellfree.LinkWarning, match="out of reach"):
        receiver.process(transmit(small, 5)[1])
    assert receiver.counts["unreached_blocks"] == 5
    assert {"mu": 13, "stages": 7, "reached": False}.items() <= receiver.adaptation().items()


@pytest.mark.parametrize(
    "settings", ["adapt=mu,mu=3", "target_db=5,schedule=parallel", "adapt=yes"]
)
def test_contradictions_are_refused(small, settings):
    with pytest.raises(ValueError, match="adapt"):
        cellfree.Receiver(small, f"japsic:{settings}")
