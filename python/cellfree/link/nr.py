# SPDX-License-Identifier: GPL-3.0-or-later
"""The shared-channel code of 5G NR on arrays: CRCs, LDPC, rate matching and scrambling.

Bits are uint8, one per element. `qm` is the bits per symbol, and `rate` the target code rate, such
as 0.5. `MCS_TABLES` has both for each MCS index of each table. Any leading axes are batch axes.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import cellfree_python as native
from ..model.checks import allocate, checked_array, refusal

__all__ = ["MCS_TABLES", "decode", "encode", "tbs"]

MCS_TABLES: dict[str, tuple[tuple[int, float], ...]] = dict(native.mcs_tables)


def tbs(n_re: int, qm: int, rate: float, layers: int = 1) -> int:
    """The transport block size: the payload bits of `n_re` symbols per layer."""
    return native.transport_block_size(n_re, qm, rate, layers)


def encode(
    payload: ArrayLike,
    qm: int,
    rate: float,
    coded_bits: int,
    rv: int = 0,
    rnti: int = 0,
    n_id: int = 0,
    layers: int = 1,
) -> NDArray[np.uint8]:
    """Payloads [..., bit] to scrambled bits [..., coded_bits] of redundancy version `rv`."""
    bits = checked_bits("payload", payload)
    code = native.TransportFormat(bits.shape[-1], qm, rate, coded_bits, layers)
    coded = allocate("the coded bits", (*bits.shape[:-1], code.coded_bits), np.uint8)
    code.encode(rv, rnti, n_id, _rows(bits), _rows(coded))
    return coded


def decode(
    llrs: ArrayLike,
    payload_bits: int,
    qm: int,
    rate: float,
    rv: int = 0,
    rnti: int = 0,
    n_id: int = 0,
    layers: int = 1,
    iterations: int = 20,
) -> tuple[NDArray[np.uint8], NDArray[np.bool_]]:
    """LLRs [..., coded bit] to payloads [..., payload_bits], and whether each passed its CRC.

    An LLR is ln P(1) / P(0), and NaN counts as 0. A code block stops iterating once it is a
    codeword. One that fails comes out as zeros.
    """
    values = checked_array("llrs", llrs, np.float32, None)
    if not values.ndim:
        raise refusal("llrs", llrs, "an array with an LLR for each coded bit")
    code = native.TransportFormat(payload_bits, qm, rate, values.shape[-1], layers)
    payload = np.empty((*values.shape[:-1], code.payload_bits), np.uint8)
    ok = np.empty(values.shape[:-1], np.bool_)
    code.decode(rv, rnti, n_id, iterations, _rows(values), _rows(payload), ok.reshape(-1))
    return payload, ok[()]


def checked_bits(key: str, values: Any) -> NDArray[np.uint8]:
    bits = values if isinstance(values, np.ndarray) else checked_array(key, values, float, None)
    is_plain = bits.dtype == np.bool_ or (bits.dtype == np.uint8 and bits.max(initial=0) <= 1)
    if not bits.ndim or not (is_plain or np.isin(bits, (0, 1)).all()):
        raise refusal(key, values, "an array of bits, each 0 or 1, as from np.unpackbits")
    return np.ascontiguousarray(bits, np.uint8)


def _rows(values: NDArray[Any]) -> NDArray[Any]:
    return values.reshape(-1, values.shape[-1])
