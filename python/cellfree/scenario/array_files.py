# SPDX-License-Identifier: GPL-3.0-or-later
"""Gains and channels from .npy, .npz and .mat files. No pickle is ever loaded."""

import io
import itertools
import re
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]


def split_variable(text: str) -> tuple[Path, str | None]:
    """ "file.mat:H" names one array in a file."""
    if found := re.fullmatch(r"(.*\.(?:npz|mat)):([^/]+)", text, re.IGNORECASE):
        return Path(found[1]), found[2]
    return Path(text), None


def read_array(content: bytes, variable: str | None) -> Array:
    """The named array, or else the file's only one that is more than a number."""
    arrays = _load(content)
    if variable is None:
        tables = [name for name, values in arrays.items() if values.size > 1] or list(arrays)
        if not tables:
            raise ValueError(
                "holds no full array of numbers; structs, cells and sparse ones are not read"
            )
        if len(tables) > 1:
            raise ValueError(f"holds {', '.join(tables)}: name one after a colon, as in file.mat:H")
        variable = tables[0]
    if variable not in arrays:
        raise ValueError(f"has no array of numbers {variable!r}, only: {', '.join(arrays)}")
    return arrays[variable]


def _load(content: bytes) -> dict[str, Array]:
    if content.startswith((b"MATLAB 7.3", b"\x89HDF")):
        raise ValueError("is HDF5 (MATLAB 7.3); save it again with save(..., '-v7')")
    if content.startswith((b"# Created by Octave", b"Octave-1")):
        raise ValueError("is in Octave's own format; save it again with save('-v7', ...)")
    if (
        content[:200].isascii()
        and b"\0" not in content[:200]
        and b"," in content[:200]
        and not content.startswith(b"MATLAB")
    ):
        raise ValueError("is text; save the array as .npy, .npz or .mat")
    stream = io.BytesIO(content)
    loaded: Any
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            if content.startswith(b"\x93NUMPY"):
                loaded = {"array": np.load(stream, allow_pickle=False)}
            elif content.startswith(b"PK"):
                loaded = _numeric_members(np.load(stream, allow_pickle=False))
            else:
                from scipy.io import loadmat

                loaded = loadmat(stream)
    except ImportError:
        raise ValueError("needs SciPy, as .mat files do: install python3-scipy") from None
    except Exception as error:  # These readers raise a dozen kinds for a damaged file.
        cause = str(error) or type(error).__name__
        if "pickle" in cause:
            cause = "it holds Python objects, and pickles are never loaded"
        raise ValueError(f"is not a readable .npy, .npz or .mat file of numbers: {cause}") from None
    return {
        name: values
        for name, values in loaded.items()
        if isinstance(values, np.ndarray) and values.dtype.kind in "iufc"
    }


def _numeric_members(archive: Any) -> dict[str, Any]:
    members, failures = {}, []
    for name in archive.files:
        try:
            members[name] = archive[name]
        except ValueError as error:
            failures.append(error)
    # Objects beside the numbers, such as a dict of notes, stay unread.
    if damage := [error for error in failures if not members or "pickle" not in str(error)]:
        raise damage[0]
    return members


def arrange(
    values: Array, usual: list[str], stated: str | None, known: Mapping[str, int], has_usual: bool
) -> tuple[Array, list[str]]:
    """The array with the `usual` axes, and the order that the file has.

    Without a stated order it is the one that fits most of the `known` lengths. Among several,
    only the usual one is taken, and only if this kind of file `has_usual`.
    """
    present = usual[1:] if usual[0] == "block" and values.ndim == 2 else usual
    if values.ndim != len(present) or not values.size:
        raise ValueError(f"has shape {list(values.shape)}: must be [{', '.join(usual)}]")
    if stated is not None:
        order = stated.split(",")
        if len(order) > values.ndim and order[-1] == "block":  # MATLAB drops a last axis of 1.
            order.pop()
        if sorted(order) != sorted(present):
            raise ValueError(f"file_axes = {stated!r}: must be an order of {','.join(present)}")
    else:
        fit = {
            order: len({*zip(order, values.shape, strict=True)} & known.items())
            for order in itertools.permutations(present)
        }
        best = [list(order) for order, score in fit.items() if score == max(fit.values())]
        long = [length for length in values.shape if length > 1]
        if len(long) > len(set(long)) or not (len(best) == 1 or (has_usual and present in best)):
            raise ValueError(
                f"has shape {list(values.shape)}, which does not show which axis is which: "
                f"state their order, as in file_axes: {','.join(present)}"
            )
        order = best[0]
    arranged = values.transpose([order.index(axis) for axis in present])
    return (arranged if present is usual else arranged[None]), order
