# SPDX-License-Identifier: GPL-3.0-or-later
"""Finding a burst in an array."""

import pytest
from gnuradio import cellfree

from support.waveforms import little, stream


@pytest.mark.parametrize("guard_samples", [0, 16, 300])
def test_find_burst_ends_a_burst_where_the_next_begins(guard_samples):
    network = little(guard_samples=guard_samples)
    for slots in (1, 5):
        assert cellfree.find_burst(network, stream(network, slots)) == cellfree.Burst(
            guard_samples, 6
        )
