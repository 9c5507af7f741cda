# SPDX-License-Identifier: GPL-3.0-or-later
"""Refusals and warnings. A refusal names the key, the value and what is allowed."""

import ctypes
import difflib
import functools
import math
import reprlib
import warnings
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from .. import cellfree_python as native


class LinkWarning(RuntimeWarning):
    """Something that a link counts and goes on from, such as an unusable block."""


def refusal(key: str, value: object, allowed: str) -> ValueError:
    brief = reprlib.Repr()
    brief.maxstring = 200
    return ValueError(f"{key} = {' '.join(brief.repr(value).splitlines())}: must be {allowed}")


def unknown(what: str, name: object, known: Iterable[str]) -> ValueError:
    names = list(known)
    close = difflib.get_close_matches(str(name).lower(), names, n=1)
    hint = f" (did you mean {close[0]}?)" if close else ""
    return ValueError(f"unknown {what} {name!r}{hint}; known: {', '.join(names)}")


def count_in(key: str, value: object, low: int, high: int) -> int:
    number = native.whole_number(key, value)
    if not low <= number <= high:
        raise refusal(key, value, f"a whole number from {low} to {high}")
    return number


def positive(key: str, value: object) -> float:
    if (number := native.real_number(key, value)) <= 0:
        raise refusal(key, value, "above 0")
    return number


def checked_array(
    key: str, values: object, dtype: DTypeLike, axes: Sequence[tuple[str, int | None]] | None
) -> NDArray[Any]:
    """`values` in C order as `dtype`. Each axis has a name and a length, or None for any."""
    is_complex = np.dtype(dtype).kind == "c"
    allowed = "an array of numbers" if is_complex else "an array of real numbers"
    try:
        array = np.asarray(values)
    except ValueError:
        raise refusal(key, values, f"{allowed}, with rows of one length") from None
    if array.dtype.kind not in ("iufc" if is_complex else "iuf"):
        raise refusal(key, values, allowed)
    if axes is not None and (
        array.ndim != len(axes)
        or any(want not in (None, got) for (_, want), got in zip(axes, array.shape, strict=True))
    ):
        wanted = ", ".join(name if size is None else f"{name} = {size}" for name, size in axes)
        raise ValueError(f"{key} has shape {list(array.shape)}: must be [{wanted}]")
    if array.dtype == dtype and array.flags.c_contiguous:
        return array
    # What overflows single precision becomes infinite, and is then counted as such.
    with np.errstate(over="ignore"):
        return np.asarray(array, dtype=dtype, order="C")


def checked_truths(
    key: str, values: object, axes: Sequence[tuple[str, int | None]]
) -> NDArray[np.bool_]:
    """The same for truth values, which may also be 0 and 1."""
    try:
        array = np.asarray(values)
    except ValueError:
        raise refusal(key, values, "an array with rows of one length") from None
    numbers = checked_array(key, array.view("u1") if array.dtype == bool else values, float, axes)
    if (others := numbers[(numbers != 0) & (numbers != 1)]).size:
        raise ValueError(f"{key} holds {others[0]:g}: must hold only True and False")
    return np.asarray(numbers == 1)


@functools.cache
def keep_freed_memory() -> None:
    """Once glibc has seen this much freed, it keeps such memory instead of handing back and
    faulting in the pages of every array."""
    libc = ctypes.CDLL(None)
    libc.malloc.restype = ctypes.c_void_p
    libc.free(ctypes.c_void_p(libc.malloc(30 << 20)))


def allocate(what: str, shape: tuple[int, ...], dtype: DTypeLike) -> NDArray[Any]:
    """`np.empty`, but a size beyond this machine's memory is refused."""
    native.require_memory(float(math.prod(shape)) * np.dtype(dtype).itemsize, what)
    return np.empty(shape, dtype)


def add_counts(total: Counter[str], new: Mapping[str, int]) -> None:
    """Add to `total`, and warn the caller's caller about each kind of event the first time."""
    for event, count in new.items():
        if count and not total[event]:
            warnings.warn(native.notices[event], LinkWarning, stacklevel=3)
        total[event] += count


def listed_aps(given: object, aps: int) -> list[int]:
    """Some of so many APs, as the argument `aps`."""
    if not isinstance(given, Sequence) or isinstance(given, str):
        raise refusal("aps", given, "a list of the APs that are radios, such as [0, 1]")
    return [count_in(f"aps[{i}]", ap, 0, aps - 1) for i, ap in enumerate(given)]
