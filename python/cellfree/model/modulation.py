# SPDX-License-Identifier: GPL-3.0-or-later
"""Modulations by name, and to and from GNU Radio's constellation objects."""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import cellfree_python as native
from .checks import LinkWarning, refusal

Modulation = str | Sequence[Any] | Any
"""A name or a GNU Radio constellation object, or a list with one per user."""


def checked_modulation(modulation: Modulation) -> str | tuple[str, ...]:
    """As a name, or as a tuple of names."""
    per_user = isinstance(modulation, list | tuple | np.ndarray) and np.ndim(modulation) == 1
    names = tuple(map(_name, modulation if per_user else [modulation]))
    native.constellation_points(list(set(names)))
    return names if per_user else names[0]


def gaussian(modulation: str | Sequence[str]) -> bool:
    return (modulation if isinstance(modulation, str) else modulation[0]) == "gaussian"


def describe_modulation(modulation: str | Sequence[str]) -> str:
    names = [modulation] if isinstance(modulation, str) else modulation
    return " and ".join(dict.fromkeys(name.partition(":")[0] for name in names))


def _name(modulation: Any) -> str:
    if isinstance(modulation, str) and modulation.isascii() and modulation.split() == [modulation]:
        return str(modulation)
    if not hasattr(modulation, "points"):
        names = ", ".join(native.modulation_names())
        raise refusal("modulation", modulation, f"one of {names}, or a GNU Radio constellation")

    # Stock constellations are not of unit energy, and each has its own labels.
    points = _points_by_label(modulation)
    points /= np.sqrt(np.mean(abs(points) ** 2))
    for name in native.modulation_names()[1:]:
        [gray] = native.constellation_points([name])
        if len(gray) == len(points):
            labels = abs(points[:, None] - gray).argmin(1)
            if abs(points - gray[labels]).max() < 1e-3 and len(set(labels)) == len(gray):
                is_gray = np.array_equal(labels, np.arange(len(gray)))
                return name if is_gray else f"{name}:{'-'.join(map(str, labels))}"
    raise ValueError(
        f"modulation is a constellation of {len(points)} points: must be square QAM with "
        "4, 16, 64 or 256 points, parallel to the axes"
    )


def _points_by_label(constellation: Any) -> NDArray[np.complex128]:
    """With its Symbol Map, as the object's own soft decisions use that."""
    points = np.array(constellation.points(), complex)
    if not constellation.apply_pre_diff_code():
        return points
    labels = list(constellation.pre_diff_code())
    if sorted(labels) != list(range(len(points))):
        raise refusal("the Symbol Map", labels, f"each of 0 to {len(points) - 1} once")
    places = np.argsort(labels)
    if list(places) != labels:
        warnings.warn(
            f"GNU Radio's soft decoder and its Constellation Modulator read the Symbol Map "
            f"{labels} in opposite ways. The labels here are the decoder's; for the modulator's, "
            f"give the map {places.tolist()}",
            LinkWarning,
            stacklevel=2,
        )
    return points[places]
