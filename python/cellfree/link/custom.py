# SPDX-License-Identifier: GPL-3.0-or-later
"""Receivers whose weights come from a user's NumPy function."""

from __future__ import annotations

import inspect
import os
import re
import sys
import traceback
import types
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import cellfree_python as native
from ..model.checks import checked_array, refusal

Weights = Callable[..., ArrayLike]
BUILT_IN = {receiver.name: receiver for receiver in native.receiver_types()}
REGISTERED: dict[str, Weights] = {}
OPTIONS = {option.name: option for option in native.receiver_options()}
STAGE_KEYS = tuple(key for key, option in OPTIONS.items() if option.stage != "combiner")
"""Every receiver takes these."""


def register_receiver(name: str, weights: Weights) -> None:
    """Make `name` a receiver for `Receiver`, `combiner`, runs and sweeps.

    `weights(g, z)` gets one block's estimates g [antenna, user] and the covariance of noise
    plus estimation error z [antenna, antenna]. It returns w [user, antenna]; the symbols are
    w y, scaled to unit gain. Further parameters with defaults become the receiver's keys.
    Registering a name again replaces its function.
    """
    if not isinstance(name, str) or not re.fullmatch(r"[A-Za-z][A-Za-z0-9_-]*", name):
        raise refusal("name", name, "a letter followed by letters, digits, - or _")
    if name in BUILT_IN:
        raise refusal("name", name, f"other than the built-in {', '.join(BUILT_IN)}")
    parameters(weights)
    REGISTERED[name] = weights


def load_plugin(path: str | os.PathLike[str]) -> None:
    """Run a Python file that calls `register_receiver`. It runs with your rights."""
    label = f"plugin {os.fspath(path)!r}"
    try:
        source = Path(path).expanduser().read_bytes()
    except OSError as error:
        raise ValueError(f"{label} cannot be read: {error.strerror}") from None
    module = types.ModuleType(f"cellfree_plugin_{len(sys.modules)}")
    module.__file__ = os.fspath(path)
    sys.modules[module.__name__] = module
    # Like a script, it may import the files beside it.
    if (folder := str(Path(path).expanduser().resolve().parent)) not in sys.path:
        sys.path.append(folder)
    try:
        exec(compile(source, path, "exec"), vars(module))
    except (Exception, SystemExit) as error:
        raise ValueError(f"{label}: {_describe(error)}") from error


def parameters(weights: Weights) -> dict[str, Any]:
    """The keys that a function adds to g and z, with their defaults."""
    try:
        signature = inspect.signature(weights)
        given = signature.bind(None, None).arguments
    except (TypeError, ValueError):
        raise refusal("weights", weights, "a function of g and z; the rest need defaults") from None
    return {
        key: parameter.default
        for key, parameter in signature.parameters.items()
        if key not in (*given, *STAGE_KEYS)
        and isinstance(parameter.default, int | float | str | None)
    }


def native_type(name: str, weights: Weights, settings: dict[str, Any]) -> native.ReceiverType:
    def fill(g: NDArray[Any], z: NDArray[Any], columns: NDArray[Any]) -> None:
        try:
            rows = weights(g.copy(), _block_diagonal(z), **settings)
        except (Exception, SystemExit) as error:
            raise RuntimeError(f"receiver {name!r}: {_describe(error)}") from error
        axes = [("user", g.shape[1]), ("antenna", g.shape[0])]
        columns[:] = checked_array(f"w of receiver {name!r}", rows, np.complex128, axes).conj().T

    return native.ReceiverType(name, fill)


def _block_diagonal(rows: NDArray[Any]) -> NDArray[Any]:
    """From the N rows of Z in a channel state. With one antenna per AP it is real."""
    n, antennas = rows.shape
    if n == 1:
        return np.diag(rows[0].real.astype(float))
    ap = np.arange(antennas) // n
    return np.where(ap[:, None] == ap, np.tile(rows.astype(complex), (antennas // n, 1)), 0)


def _describe(error: BaseException) -> str:
    """One line, with the place in the user's code from which it came."""
    frames = traceback.extract_tb(error.__traceback__)[1:2]
    place = "".join(f" (in {frame.name}, line {frame.lineno})" for frame in frames)
    return f"{type(error).__name__}: {error}{place}"
