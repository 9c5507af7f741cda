# SPDX-License-Identifier: GPL-3.0-or-later
"""What a frame of the fronthaul carries."""

import numpy as np
import pytest
from gnuradio import cellfree
from gnuradio.cellfree.testbed import frames as wire
from hypothesis import given, settings
from hypothesis import strategies as st

from support import collected, transmit
from support.fronthaul import built, header, send


@pytest.mark.parametrize("bits", [1, 2, 3, 4, 7, 8, 12, 16])
def test_quantisation_has_its_rate_and_about_the_least_error(listen, bits):
    network = cellfree.Network.from_gains([[40], [-np.inf], [0]], [0], 301, 1, antennas_per_ap=3)
    frames = transmit(network, 20)[1]
    frames[3, :, :3] = 0
    frames[:, 0] = frames[:, 1]
    cpu = listen(network)
    ap = send(network, cpu.source.address, frames, bits=bits)
    ap.join()
    cpu.join()
    expected_rate = 2 * bits + 8 * (
        wire.HEADER_BYTES * cpu.source.report()["frames"] / 20 + 3 * 4
    ) / (301 * 9)
    for end in (ap.sink, cpu.source):
        assert end.report()["bits_per_sample"] == pytest.approx(expected_rate, abs=0.01)
    received = collected(cpu.sink, 301, 9)
    assert not received[3, :, :3].any()
    error = np.mean(abs(received - frames)[:, :, 3:6] ** 2)
    # The least mean squared errors of uniform quantisers for a unit Gaussian; beyond, 6 dB a bit.
    least = {1: 0.3634, 2: 0.1188, 3: 0.03744, 4: 0.01154}.get(bits)
    assert error == pytest.approx(least, rel=0.06) if least else error < 6 * 4.0**-bits


TINY = cellfree.Network.from_gains(np.zeros((3, 1)), [0], 4, 1, antennas_per_ap=2)


@settings(max_examples=1500)
@given(
    bits=st.integers(0, 16),
    changes=st.lists(st.tuples(st.integers(0, 70), st.integers(0, 255)), max_size=4),
    length=st.sampled_from([None, None, None, 0, 47, 48, 49, 100]),
    extra=st.sampled_from([b"", b"", b"x"]),
)
def test_any_frame_is_parsed_within_the_networks_sizes_or_refused(bits, changes, length, extra):
    frame = built(header(TINY, bits=bits, first_ap=1, aps=2), np.full((4, 4), 1 - 2j, np.complex64))
    for position, value in changes:
        frame[position % len(frame)] = value
    try:
        parsed, found = wire.Parser(TINY).parse(frame.tobytes()[:length] + extra)
    except wire.BadFrame as bad:
        assert changes or length is not None or extra
        assert bad.count_as in ("malformed", "oversized", "mismatched")  # noqa: PT017
    else:
        assert 0 <= parsed.first_ap < parsed.first_ap + parsed.aps <= 3
        assert len(found) == (parsed.blocks if parsed.kind == wire.Kind.SAMPLES else 0)
        assert all(samples.shape == (4, 2 * parsed.aps) for samples in found)
        assert not parsed.bits or np.isfinite(found).all()


@pytest.mark.parametrize("bits", [0, 5])
def test_a_run_of_blocks_makes_the_frame_that_single_blocks_make(bits):
    samples = transmit(TINY, 7)[1]
    together, singly = (wire.Builder(header(TINY, bits=bits, block=10), 9) for _ in range(2))
    together.add(samples.reshape(-1, 6))
    for block in samples:
        singly.add(block)
    assert bytes(together.frame()) == bytes(singly.frame())
    assert (together.room_from(17), together.room_from(18)) == (2, 0)
