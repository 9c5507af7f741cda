# SPDX-License-Identifier: GPL-3.0-or-later
"""Which axis of a file's array is which."""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from ..axis_names import AXIS_NAMES, NESTING, SPARE
from .members import Array, complex_from

GAIN_AXES = ("ap", "user")
CHANNEL_AXES = ("block", "antenna", "user")
MOST_AXES = 16

Names = tuple[str, ...]


@dataclass(frozen=True)
class Layout:
    shape: tuple[int, ...]
    names: Names
    """Of the axes that are longer than 1."""

    def lengths(self) -> list[tuple[str, int]]:
        return list(zip(self.names, _long(self.shape), strict=True))

    def length(self, *names: str) -> int:
        return math.prod(length for name, length in self.lengths() if name in names)

    def arranged(self, values: Array) -> Array:
        """As [block, antenna, user], and without a copy where it can be.

        Any subcarriers or paths are among the blocks, and change fastest.
        """
        order = sorted(range(len(self.names)), key=lambda axis: NESTING.index(self.names[axis]))
        nested = values.squeeze().transpose(order)
        if "complex" in self.names:
            nested = complex_from(nested[0], nested[1])
        return nested.reshape(-1, self.length("ap", "antenna"), self.length("user"))

    def describe(self, usual: Names) -> str:
        named, absent = self.lengths(), [(name, 1) for name in usual if name not in self.names]
        if len(self.shape) == len(named) + len(absent):  # Each has its place in the file.
            named = [(named if length > 1 else absent).pop(0) for length in self.shape]
        return f"[{', '.join(f'{name} = {length}' for name, length in named + absent)}]"


def stated_layout(
    shape: tuple[int, ...], usual: Names, stated: str, known: Mapping[str, int]
) -> Layout:
    """Axes of length 1 may be left out of the stated order, or out of the file."""
    order = stated.split(",")
    once = [name for name in order if name not in ("block", SPARE)]
    allowed = {*usual, SPARE} if usual == GAIN_AXES else AXIS_NAMES
    if len(once) > len({*once}) or not {*order} <= allowed:
        raise ValueError(f"file_axes = {stated!r}: must be an order of {','.join(usual)}")
    if len(order) > len(shape) and order[-1] == "block":  # MATLAB drops a last axis of 1.
        order.pop()
    _require_values(shape, usual)
    best = _best({names for names in _embeddings(shape, order) if SPARE not in names}, shape, known)
    if len(best) != 1:
        hint = (
            f", and these could be {','.join(best[0])} or {','.join(best[1])}. To settle it, "
            f"name all {len(shape)} axes, and call each spare one {SPARE}"
            if best
            else _complex_hint(shape, usual)
        )
        raise ValueError(
            f"has shape {list(shape)}, so file_axes = {stated!r} must name its "
            f"{len(_long(shape))} axes that are longer than 1{hint}"
        )
    layout = Layout(shape, best[0])
    if "complex" in order and layout.length("complex") != 2:
        raise ValueError(f"has shape {list(shape)}, but a complex axis must have the length 2")
    return layout


def inferred_layout(
    shape: tuple[int, ...], usual: Names, known: Mapping[str, int], likely: Names | None
) -> Layout:
    """The order that fits most of the `known` lengths. Of several, only the `likely` is taken."""
    long = _long(shape)
    _require_values(shape, usual)
    best = _best({*itertools.permutations(usual, len(long))}, shape, known)
    if len(shape) != len(usual) and likely not in best:
        best = [names for names in best if "block" not in names] or best
    if len(long) == len({*long}) and (len(best) == 1 or likely in best):
        return Layout(shape, likely if likely and likely in best else best[0])
    if len(long) > len(usual) or len(shape) < 2:
        raise ValueError(
            f"has shape {list(shape)}: must be [{', '.join(usual)}], unless file_axes names its "
            f"axes{_complex_hint(shape, usual)}"
        )
    raise ValueError(
        f"has shape {list(shape)}, which does not show which axis is which: state their order, "
        f"as in file_axes: {','.join(usual[-len(long) :])}{_complex_hint(shape, usual)}"
    )


def usual_names(shape: tuple[int, ...], usual: Names, is_matlab: bool) -> Names | None:
    """What the long axes are in most files of this shape."""
    long = _long(shape)
    if is_matlab and usual == CHANNEL_AXES and 3 in (len(shape), len(long)):
        return None  # MATLAB's users put the blocks last or in the middle, and others first.
    if 2 <= len(shape) <= len(usual):
        return tuple(n for n, length in zip(usual[-len(shape) :], shape, strict=True) if length > 1)
    return usual[-len(long) :] if len(long) > 1 else None


def complex_example(shape: tuple[int, ...]) -> str:
    """An order in which an axis of length 2 holds real and imaginary parts."""
    long = _long(shape)
    names = list(CHANNEL_AXES[1 - len(long) :] if len(long) > 2 else ["antenna"] * (len(long) - 1))
    names.insert(len(long) - 1 - long[::-1].index(2), "complex")
    return ",".join(names)


def _complex_hint(shape: tuple[int, ...], usual: Names) -> str:
    if usual == GAIN_AXES or 2 not in shape:
        return ""
    return "; an axis of real and imaginary parts is called complex"


def _long(shape: tuple[int, ...]) -> list[int]:
    return [length for length in shape if length > 1]


def _require_values(shape: tuple[int, ...], usual: Names) -> None:
    if 0 in shape or len(shape) > MOST_AXES:
        raise ValueError(f"has shape {list(shape)}: must be [{', '.join(usual)}]")


def _embeddings(shape: tuple[int, ...], order: Sequence[str]) -> Iterator[Names]:
    """The names of the long axes, for each way to lay the order over the shape."""
    for axes in itertools.combinations(shape, len(order)):
        if len(_long(axes)) == len(_long(shape)):
            yield tuple(name for name, length in zip(order, axes, strict=True) if length > 1)


def _best(orders: set[Names], shape: tuple[int, ...], known: Mapping[str, int]) -> list[Names]:
    fit = {
        names: sum(Layout(shape, names).length(name) == known[name] for name in known)
        for names in sorted(orders)
    }
    return [names for names in fit if fit[names] == max(fit.values())]
