# SPDX-License-Identifier: GPL-3.0-or-later
"""The demapper's scale, with the decoders of gr-fec."""

import numpy as np
import pytest
from gnuradio import blocks, cellfree, fec, gr

from support import Graph, collected

ALIST = f"{gr.prefix()}/share/gnuradio/fec/ldpc/n_0300_k_0152_gap_03.alist"
CC = (500, 7, 2, [109, 79], 0)
CODES = {
    "cc": (
        lambda: fec.cc_encoder_make(*CC, fec.CC_TERMINATED, False),
        lambda: fec.cc_decoder.make(*CC, -1, fec.CC_TERMINATED, False),
    ),
    "ldpc": (lambda: fec.ldpc_encoder_make(ALIST), lambda: fec.ldpc_decoder.make(ALIST, 0.5, 20)),
}


@pytest.mark.unsanitized
@pytest.mark.parametrize(("code", "scale", "frames"), [("cc", 0.25, 200), ("ldpc", 0.5, 30)])
def test_the_documented_scale_suits_the_decoder(code, scale, frames):
    encoder, decoder = CODES[code]
    rng = np.random.default_rng(0)
    bits = rng.integers(0, 2, frames * encoder().get_input_size())
    graph, coder = Graph(), fec.extended_encoder(encoder(), None, "11")
    graph.connect(blocks.vector_source_b(bits.tolist()), coder)
    sink = graph.tap(coder, kind="b")
    graph.complete()

    count = encoder().get_output_size() // 2
    network = cellfree.Network.from_gains([[0.0]], [0], count + 1, 1, modulation="qpsk")
    sent = network.points()[collected(sink, 2) @ [2, 1]].reshape(frames, count, 1)
    variance = 0.45 / rng.gamma(4, 0.25, sent.shape)
    noise = np.sqrt(variance / 2) * rng.standard_normal((frames, count, 2)).view(complex)

    def errors(factor):
        graph, demapper = Graph(), cellfree.llr_demapper(network, 0, factor)
        graph.feed((demapper, 0), sent + noise)
        graph.feed((demapper, 1), variance)
        decoding = fec.extended_decoder(decoder(), None, None, "11")
        graph.connect(demapper, decoding)
        sink = graph.tap(decoding, kind="b")
        graph.complete()
        return (collected(sink) != bits).sum()

    assert 2 * errors(scale) < errors(1)


@pytest.mark.parametrize("scale", [0, np.nan, 1e9])
def test_a_useless_scale_is_refused(mixed, scale):
    with pytest.raises(ValueError, match="scale"):
        cellfree.llr_demapper(mixed, 0, scale)
