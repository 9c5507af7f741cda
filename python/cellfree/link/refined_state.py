# SPDX-License-Identifier: GPL-3.0-or-later
"""The state of a refined estimate, which has one more part than its array can hold."""

from __future__ import annotations

import warnings
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..model.checks import LinkWarning


class RefinedState(np.ndarray[Any, np.dtype[np.complex64]]):
    """A state whose copies and slices of blocks keep `mixing` [block, user].

    That is what the users who are mixed into each other's estimates add to 1 / SINR.
    """

    mixing: NDArray[np.float32] | None = None
    __array_priority__ = 1.0  # Joined states stay of this class, so that their loss is noticed.

    @classmethod
    def of(cls, state: NDArray[Any], mixing: NDArray[np.float32] | None) -> RefinedState:
        refined = state.view(cls)
        refined.mixing = mixing
        return refined

    def copy(self, order: Any = "C") -> Any:
        return self.of(super().copy(order), self.mixing)

    def __getitem__(self, index: Any) -> Any:
        part = super().__getitem__(index)
        if isinstance(index, slice) and self.mixing is not None:
            return self.of(part, self.mixing[index])
        return part

    def __array_wrap__(self, array: NDArray[Any], *_: Any, **__: Any) -> Any:
        return self.of(array, None) if array.ndim else array[()]


def mixing_of(state: object, usable: bool = True) -> NDArray[np.float32] | None:
    """A given state's mixing. Warns if it has lost that, or if the caller cannot use it."""
    if not isinstance(state, RefinedState):
        return None
    if state.mixing is None or not usable:
        warnings.warn(
            "this state comes from refinement, but the term for users who are mixed into each "
            "other's estimates does not come with it, so the predicted SINR is too high; "
            "give this receiver the option refine and no state, or use the measured SINR",
            LinkWarning,
            stacklevel=3,
        )
    return state.mixing
