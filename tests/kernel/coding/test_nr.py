# SPDX-License-Identifier: GPL-3.0-or-later
"""The NR code: against other programs' outputs, and against its own promises."""

import numpy as np
import pytest
from gnuradio import cellfree
from gnuradio.cellfree import nr
from hypothesis import given, settings
from hypothesis import strategies as st

from support import outside_data
from support.nr import awgn_llrs

LIFTING_SIZES = sorted(
    {a << j for a in (2, 3, 5, 7, 9, 11, 13, 15) for j in range(8)} & {*range(385)}
)


def sure_llrs(bits):
    return 8 * (2.0 * bits - 1)


def test_the_encoder_equals_every_reference_case(target):
    files = sorted(outside_data("nr").glob("tb_*.npz"))
    assert files
    for case in map(np.load, files):
        scheme = case["qm"], case["target_rate"]
        for rv, expected in zip(case["rv"], case["scrambled"], strict=True):
            keys = {
                "rv": rv,
                "rnti": case["n_rnti"],
                "n_id": case["n_id"],
                "layers": case["n_layers"],
            }
            coded = nr.encode(case["payload"], *scheme, case["n_coded_bits"], **keys)
            np.testing.assert_array_equal(coded, expected)
            if rv == 0:
                payload, ok = nr.decode(sure_llrs(expected), len(case["payload"]), *scheme, **keys)
                assert ok
                np.testing.assert_array_equal(payload, case["payload"])


def test_sizes_and_mcs_tables_equal_the_reference():
    sizes, tables = (
        np.load(outside_data("nr") / "tbs.npz"),
        np.load(outside_data("nr") / "tables.npz"),
    )
    columns = sizes["n_re"], sizes["qm"], sizes["rate_x1024"] / 1024, sizes["n_layers"]
    assert list(map(nr.tbs, *columns)) == sizes["tbs"].tolist()
    for number, name in enumerate(["qam64", "qam256", "low_se"], 1):
        expected = tables[f"mcs_table{number}"][:, 1:] / [1, 1024]
        np.testing.assert_array_equal(nr.MCS_TABLES[name], expected)


@pytest.mark.parametrize(("graph", "columns", "rate"), [(1, 22, 0.9), (2, 10, 0.2)])
def test_codewords_of_every_lifting_size_satisfy_the_reference_graph(graph, columns, rate):
    tables, rng = np.load(outside_data("nr") / "tables.npz"), np.random.default_rng(1)
    entries, set_of = tables[f"bg{graph}"], dict(tables["lifting"].tolist())
    tried = set()
    for size in range(293 if graph == 1 else 1, 8425 if graph == 1 else 3825):
        bits = size + (24 if size > 3824 else 16)
        used = (
            22 if graph == 1 else 10 if bits > 640 else 9 if bits > 560 else 8 if bits > 192 else 6
        )
        z = next(z for z in LIFTING_SIZES if used * z >= bits)
        if z in tried or size < 2 * z:
            continue
        tried.add(z)
        payload = rng.integers(0, 2, size, np.uint8)
        fillers = columns * z - bits
        length = (entries[:, 1].max() - 1) * z - fillers
        # The code is linear, so the payload of zeros shows the scrambling.
        sent, scrambling = nr.encode([payload, 0 * payload], 1, rate, length)
        message, parity = np.split(sent ^ scrambling, [bits - 2 * z])
        word = np.concatenate([payload[: 2 * z], message, np.zeros(fillers, np.uint8), parity])
        checks = np.zeros((entries[:, 0].max() + 1, z), np.uint8)
        for row, column, *shifts in entries:
            checks[row] ^= np.roll(word.reshape(-1, z)[column], -shifts[set_of[z]])
        assert not checks.any()
    assert len(tried) == (38 if graph == 1 else 49)  # No payload long enough has the others.


@pytest.mark.unsanitized
@pytest.mark.parametrize(
    ("table", "mcs", "reference_db"),
    [(1, 4, -1.45), (1, 9, 3.87), (1, 14, 7.15), (1, 20, 11.72), (1, 27, 18.57), (2, 24, 22.03)],
)
def test_the_decoder_is_as_good_as_sum_product(table, mcs, reference_db):
    curves = np.load(outside_data("nr") / "bler_awgn.npz")
    row = np.flatnonzero((curves["mcs_table"] == table) & (curves["mcs"] == mcs))[0]
    qm, k, n = (int(curves[key][row]) for key in ("qm", "k", "n"))
    rng, size = np.random.default_rng(mcs), k - (24 if k > 3840 else 16)
    payloads = rng.integers(0, 2, (min(2000, 1_500_000 // n), size), np.uint8)
    llrs = awgn_llrs(nr.encode(payloads, qm, k / n, n), qm, reference_db + 0.1, rng)
    assert nr.decode(llrs, size, qm, k / n)[1].mean() > 0.9


@settings(max_examples=60)
@given(
    st.sampled_from([entry for table in nr.MCS_TABLES.values() for entry in table]),
    st.integers(150, 3000),
    st.integers(1, 4),
    st.integers(0, 65535),
)
def test_any_payload_comes_back(scheme, n_re, layers, rnti):
    size = nr.tbs(n_re, *scheme, layers)
    payload = np.random.default_rng(rnti).integers(0, 2, size, np.uint8)
    coded = nr.encode(payload, *scheme, n_re * scheme[0] * layers, rnti=rnti, layers=layers)
    decoded, ok = nr.decode(sure_llrs(coded), size, *scheme, rnti=rnti, layers=layers)
    assert ok
    np.testing.assert_array_equal(decoded, payload)
    assert not nr.decode(sure_llrs(coded), size, *scheme, rnti=rnti ^ 1, layers=layers)[1]


@pytest.mark.parametrize("size", [24, 100, 999, 4000])
def test_every_instruction_set_decodes_the_same_blocks(size):
    rng = np.random.default_rng(size)
    payloads = rng.integers(0, 2, (2, 20, size), np.uint8)
    coded = nr.encode(payloads, 2, 0.5, 2 * size + 32)
    llrs = awgn_llrs(coded, 2, np.linspace(0, 4, 20), rng)
    results = []
    for name in reversed(cellfree.vector_targets()):  # The usual one comes last.
        cellfree.set_vector_target(name)
        results.append(nr.decode(llrs, size, 2, 0.5, iterations=8))
    decoded, ok = results[0]
    assert ok.shape == (2, 20)
    assert 0 < ok.mean() < 1
    np.testing.assert_array_equal(decoded[ok], payloads[ok])
    for other in results:
        np.testing.assert_array_equal(other[1], ok)


@pytest.mark.unsanitized
def test_wrong_payloads_pass_no_more_often_than_the_crc_allows():
    rng = np.random.default_rng(5)
    payloads = rng.integers(0, 2, (100_000, 24), np.uint8)
    decoded, ok = nr.decode(awgn_llrs(nr.encode(payloads, 2, 0.5, 56), 2, 1, rng), 24, 2, 0.5)
    assert 0.02 < ok.mean() < 0.3
    # 16 bits would let 1.5 through, if each failure came to the CRC.
    assert (decoded != payloads).any(1)[ok].sum() <= 2


@pytest.mark.parametrize("value", [0, np.nan, 1e-9])
def test_silence_does_not_pass_for_a_payload_of_zeros(value):
    payload, ok = nr.decode(np.full(2000, value), 984, 2, 0.5)
    assert not ok
    assert not payload.any()


def test_infinite_llrs_are_sure_and_nan_is_an_erasure():
    payload = np.random.default_rng(2).integers(0, 2, 984)
    llrs = np.where(nr.encode(payload, 4, 0.5, 2000), np.inf, -np.inf)
    llrs[::7] = np.nan
    np.testing.assert_array_equal(nr.decode(llrs, 984, 4, 0.5)[0], payload)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"payload": [0, 2, 1]}, "payload = .* bits, each 0 or 1"),
        ({"payload": b"bytes"}, "payload = b'bytes'"),
        ({"payload": []}, "payload_bits = 0"),
        ({"payload": np.zeros(8451), "coded_bits": 20000}, "2 code blocks equally"),
        ({"qm": 3}, "qm = 3"),
        ({"rate": 512}, "rate = 512: must be above 0 and below 1"),
        ({"coded_bits": 20}, "coded_bits = 20: .* hold the payload"),
        ({"coded_bits": 101}, "coded_bits = 101: must be a multiple"),
        ({"coded_bits": 1 << 40}, "coded_bits = "),
        ({"rv": 4}, "rv = 4"),
        ({"rnti": 65536}, "rnti = 65536"),
        ({"n_id": -1}, "n_id = -1"),
        ({"layers": 0}, "layers = 0"),
    ],
)
def test_what_does_not_fit_is_refused_by_name(change, message):
    with pytest.raises(ValueError, match=message):
        nr.encode(**{"payload": np.zeros(24), "qm": 2, "rate": 0.5, "coded_bits": 100} | change)
