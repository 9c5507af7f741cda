# SPDX-License-Identifier: GPL-3.0-or-later
"""The burst detector, on streams with and without bursts."""

import numpy as np
import pytest
from gnuradio import cellfree

from support import assert_close, collected, tags_of
from support.waveforms import little, stream, through


@pytest.mark.parametrize(("scale", "cut"), [(1, None), (1e-9, 7), (1e6, 1000)])
def test_the_detector_finds_untagged_bursts_at_any_scale_however_they_are_cut(scale, cut):
    network, rng = little(), np.random.default_rng(0)
    slots = stream(network, 4).reshape(4, -1, 6)
    pieces, starts = [], []
    for gap, slot in zip([0, 333, 1, 2000], slots, strict=True):
        pieces.append(rng.normal(0, 0.5**0.5, (gap, 12)).view(complex))
        starts.append(sum(map(len, pieces)) + 16)
        pieces.append(slot)
    detector = cellfree.burst_detector(network)
    sink = through(detector, scale * np.concatenate(pieces)[:-16], cut=cut)
    assert [start for _, start in tags_of(sink, "cellfree_burst")] == starts
    assert [number for _, number in tags_of(sink, "cellfree_block")] == [0, 5, 10, 15]
    assert_close(collected(sink, *slots.shape[1:])[:, 16:-16], scale * slots[:, 16:-16], 1e-6)


def test_bursts_may_follow_each_other_without_a_gap():
    network = little(guard_samples=0)
    samples = stream(network, 6)
    assert_close(collected(through(cellfree.burst_detector(network), samples), 6), samples, 1e-6)


@pytest.mark.parametrize("kind", ["noise", "zeros", "tone", "clicks", "nan", "data"])
def test_the_detector_finds_no_burst_where_there_is_none(kind):
    network, rng = little(), np.random.default_rng(1)
    samples = rng.standard_normal((60_000, 12)).view(complex)
    if kind == "tone":
        samples += 100 * np.exp(0.7j * np.arange(len(samples)))[:, None]
    elif kind == "data":
        samples = stream(network, 100).reshape(100, -1, 6)[:, 16 + 69 :].reshape(-1, 6)
    elif kind == "zeros":
        samples *= 0
    elif kind != "noise":
        samples[::500] = 1e6 if kind == "clicks" else np.nan
    detector = cellfree.burst_detector(network)
    assert not through(detector, samples).data()
    assert detector.counts()["bursts"] == 0


@pytest.mark.parametrize("lost", [40, 100, 300])
def test_lost_samples_spoil_only_their_own_burst(lost):
    network = little()
    samples, length = stream(network, 4), network.frame_samples
    damaged = np.delete(samples, np.arange(lost) + length + 150, axis=0)
    sink = through(cellfree.burst_detector(network), damaged)
    starts = [16, length + 16, 2 * length + 16 - lost, 3 * length + 16 - lost]
    assert [start for _, start in tags_of(sink, "cellfree_burst")] == starts


def test_a_last_burst_that_is_cut_short_is_counted():
    network = little()
    detector = cellfree.burst_detector(network)
    sink = through(detector, stream(network, 3)[:-100])
    assert len(collected(sink, network.frame_samples, 6)) == 2
    assert detector.counts()["partial_blocks"] == 1
