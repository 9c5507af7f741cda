# SPDX-License-Identifier: GPL-3.0-or-later
"""The settings of a coded link, and the grant of one slot."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import cellfree_python as native
from .checks import checked_array, refusal

Mcs = str | int | Sequence[int] | NDArray[np.int64]
ADAPTIVE = "adaptive"
SLOT_BLOCKS = 24


def checked_mcs(mcs: object) -> tuple[int, ...]:
    """As indices: one for all users, one each, or none for a link that adapts."""
    if isinstance(mcs, str):
        if mcs.lower() != ADAPTIVE:
            raise refusal("mcs", mcs, f"{ADAPTIVE}, an index, or one index per user")
        return ()
    if isinstance(mcs, Sequence | np.ndarray) and np.ndim(mcs):
        return tuple(native.whole_number(f"mcs[{k}]", index) for k, index in enumerate(mcs))
    return (native.whole_number("mcs", mcs),)


@dataclass(frozen=True, kw_only=True)
class Coding:
    """How a coded link chooses what to send. `Network.with_coding` takes these keys."""

    mcs: tuple[int, ...] = ()
    """One index for all users, or one each. Without any, the link adapts."""
    mcs_table: str = "qam256"
    target_bler: float = 0.05
    retransmissions: int = 0
    feedback_slots: int = 2
    """The grant of a slot knows the results of the slot this many before it."""

    def __post_init__(self) -> None:
        if not isinstance(self.mcs_table, str) or self.mcs_table not in native.mcs_tables:
            raise refusal("mcs_table", self.mcs_table, f"one of {', '.join(native.mcs_tables)}")
        object.__setattr__(self, "mcs", checked_mcs(self.mcs))
        object.__setattr__(self, "target_bler", native.real_number("target_bler", self.target_bler))
        for key in ("retransmissions", "feedback_slots"):
            object.__setattr__(self, key, native.whole_number(key, getattr(self, key)))

    @property
    def adapts(self) -> bool:
        return not self.mcs

    @property
    def needs_feedback(self) -> bool:
        """Whether what is sent depends on what the receiver has decoded."""
        return self.adapts or self.retransmissions > 0

    @property
    def warm_up_slots(self) -> int:
        """The slots that adaptation takes to settle, which meters leave out."""
        return native.warm_up_slots if self.adapts else 0

    def describe(self) -> str:
        mcs = "adaptive MCS" if self.adapts else f"MCS {'/'.join(map(str, sorted({*self.mcs})))}"
        harq = f", up to {self.retransmissions} retransmissions" if self.retransmissions else ""
        return f"LDPC with {mcs} of table {self.mcs_table}{harq}"


CODING_KEYS = tuple(field.name for field in fields(Coding))

_USER_FIELDS = {
    "mcs": np.int64,
    "payload_bits": np.int64,
    "rv": np.int64,
    "new_data": np.bool_,
    "first_slot": np.int64,
    "last": np.bool_,
}


@dataclass(frozen=True, eq=False, kw_only=True)
class Grant:
    """What the users send in one slot: a transport block each. The arrays are [user]."""

    slot: int
    """It begins with coherence block `slot * blocks_per_slot`."""
    process: int
    """The HARQ process. A transport block is sent again in its process's next slot."""
    mcs_table: str
    mcs: NDArray[np.int64]
    payload_bits: NDArray[np.int64]
    rv: NDArray[np.int64]
    """The redundancy version."""
    new_data: NDArray[np.bool_]
    """Where it is false, the user sends the payload of `first_slot` again."""
    first_slot: NDArray[np.int64]
    last: NDArray[np.bool_]
    """Whether the transport block is given up if it fails now."""

    def __post_init__(self) -> None:
        users = None
        for name, dtype in _USER_FIELDS.items():
            key = f"the grant's {name}"
            given = np.asarray(getattr(self, name))
            numbers = given.astype(int) if given.dtype == bool else given
            values = checked_array(key, numbers, float, [("user", users)])
            if not (np.isfinite(values).all() and np.array_equal(values, values.astype(dtype))):
                kind = "true or false" if dtype is np.bool_ else "whole numbers"
                raise refusal(key, getattr(self, name), kind)
            object.__setattr__(self, name, values.astype(dtype))
            users = len(values)

    def to_pmt(self) -> Any:
        """The value of a `cellfree_grant` tag."""
        return native.grant_to_pmt(self)

    @classmethod
    def from_pmt(cls, value: Any) -> "Grant":
        """The grant in a `cellfree_grant` tag."""
        return cls(**native.grant_from_pmt(value))
