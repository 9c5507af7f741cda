# SPDX-License-Identifier: GPL-3.0-or-later
"""What a file of arrays holds, as a tree whose values are read only when they are asked for."""

import itertools
import math
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .wording import listed, shown

Array = NDArray[Any]
Vet = Callable[[tuple[int, ...], str | None], object]
"""Gets an array's shape and axes, and may refuse it before its values are read."""
DEEPEST = 16
MOST_SEARCHED = 2000
MOST_OFFERED = 8


class Refusal(ValueError):
    """What is wrong with a whole file, as against a library's error about a damaged one."""


@dataclass(frozen=True)
class Member:
    """An array of numbers, a container such as a struct, or something else."""

    name: str
    """The step from its container, such as ".gain" or "{2}". Once found, it is the whole path."""
    kind: str
    """In words that can follow "is"."""
    shape: tuple[int, ...] = ()
    read: Callable[[], Array] | None = None
    parts: Callable[[], Iterable["Member"]] | None = None
    other_name: str | None = None
    """Such as "{1,2}" for "{2}"."""
    may_hide_numbers: bool = False
    gap: float | None = None
    """What stands where the file lists no value, as in a sparse matrix."""
    axes: str | None = None
    """Their order, if the file itself shows it."""
    source: str = ""
    """What a table's numbers were taken from."""
    left_out: tuple[str, ...] = ()

    @property
    def path(self) -> str:
        return self.name.removeprefix(".")

    def inside(self, container: "Member") -> "Member":
        return replace(self, name=container.name + self.name)

    def describe(self) -> str:
        return shown(self.path) + ("" if self.read else f" ({self.kind})")


def numbers(name: str, shape: Iterable[int], read: Callable[[], Array], **more: Any) -> Member:
    return Member(name, "an array of numbers", tuple(map(int, shape)), read, **more)


def holds_numbers(dtype: np.dtype[Any]) -> bool:
    return dtype.kind in "iufc" or _complex_fields(dtype) is not None


def joined(values: Array) -> Array:
    """Complex numbers, where a file has fields for their real and imaginary parts."""
    if not (fields := _complex_fields(values.dtype)):
        return values
    return complex_from(*(values[field] for field in fields))


def complex_from(real: Array, imaginary: Array) -> NDArray[np.complex64]:
    values = np.empty(real.shape, np.complex64)
    with np.errstate(over="ignore"):
        values.real, values.imag = real, imaginary
    return values


def _complex_fields(dtype: np.dtype[Any]) -> tuple[str, str] | None:
    for pair in [("real", "imag"), ("re", "im"), ("r", "i")]:
        if {*pair} == {*(dtype.names or ())} and all(dtype[f].kind in "iuf" for f in pair):
            return pair
    return None


def elements(
    shape: tuple[int, ...], brackets: str, element: Callable[[str, int], Member]
) -> Iterator[Member]:
    """Those of a cell or struct array, counted as MATLAB does: from 1, and down the columns."""
    for index in range(math.prod(shape)):
        subscripts = ",".join(str(i + 1) for i in np.unravel_index(index, shape, order="F"))
        member = element(str(index + 1).join(brackets), index)
        yield replace(member, other_name=subscripts.join(brackets))


def choose(file: Member, path: str | None) -> Member:
    """The array at `path`, or else the only one there that is more than a number."""
    start = _find(file, path) if path else file
    if start.read:
        return start
    subject = f"{start.path} is {start.kind}" if path else ""
    if not start.parts:
        raise Refusal(f"{subject}, which cannot be read; save its numbers as a plain array")
    searched, rivals = [], []
    for leaf in itertools.islice(_leaves(start, 0), MOST_SEARCHED):
        searched.append(leaf)
        if leaf.may_hide_numbers or (leaf.read and math.prod(leaf.shape) > 1):
            rivals.append(leaf)
        if len(rivals) > MOST_OFFERED:
            break
    rivals = rivals or [leaf for leaf in searched if leaf.read]
    holds = f"{subject} that holds" if path else "holds"
    if not (arrays := [rival for rival in rivals if rival.read]):
        only = f", only {_offer(searched)}" if searched else ""
        raise Refusal(f"{holds} no full array of numbers{only}")
    if len(rivals) > 1 or len(searched) == MOST_SEARCHED:
        raise Refusal(
            f"{holds} {_offer(rivals)}: name one after a colon, as in file.mat:{arrays[0].path}"
        )
    return arrays[0]


def others(file: Member, chosen: Member) -> list[str]:
    """What lies beside the chosen array, and beside each container on the way to it."""
    beside = []
    container: Member | None = file
    while container and container.parts:
        parts = [p.inside(container) for p in itertools.islice(container.parts(), MOST_SEARCHED)]
        container = next((p for p in parts if _rest(chosen.name, p.name) is not None), None)
        beside += [shown(part.path) for part in parts if part is not container]
    return [listed(beside)] if beside else []


def _find(file: Member, path: str) -> Member:
    rest = re.sub(r"(?<=\d), ", ",", path.replace("/", "."))
    found, rest = file, "." + rest.removeprefix(".")
    while rest:
        seen: list[Member] = []
        for part in found.parts() if found.parts else ():
            steps = filter(None, [part.name, part.other_name])
            if rests := [r for step in steps if (r := _rest(rest, step)) is not None]:
                found, rest = part.inside(found), rests[0]
                break
            seen += [part.inside(found)] * (len(seen) <= MOST_OFFERED)
        else:
            raise Refusal(f"has no {path!r}, only: {_offer(seen or [found])}")
    return found


def _rest(path: str, step: str) -> str | None:
    """What follows a whole first step of the path."""
    rest = path[len(step) :]
    return rest if path.startswith(step) and rest[:1] in ("", ".", "{", "(") else None


def _leaves(member: Member, depth: int) -> Iterator[Member]:
    is_leaf = True
    for part in member.parts() if member.parts and depth < DEEPEST else ():
        is_leaf = False
        yield from _leaves(part.inside(member), depth + 1)
    if is_leaf and depth:
        yield member


def _offer(members: list[Member]) -> str:
    names = [member.describe() for member in members[:MOST_OFFERED]]
    return ", ".join(names) + " and more" * (len(members) > MOST_OFFERED)
