# SPDX-License-Identifier: GPL-3.0-or-later
"""The steps of a receiver that can be the user's own NumPy functions."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import cellfree_python as native
from ..model.checks import checked_array, checked_truths
from ..model.network import Network
from ..model.plugins import Function, Plugin, Role, finite_array, require_everywhere

Weights = Callable[..., ArrayLike]
Array = NDArray[Any]
BUILT_IN = {receiver.name: receiver for receiver in native.receiver_types()}
OPTIONS = {option.name: option for option in native.receiver_options()}
STAGE_KEYS = tuple(key for key, option in OPTIONS.items() if option.stage != "combiner")
"""Every receiver takes these."""

# Programs had their own receivers of these names before we had any, and theirs still count.
_REPLACEABLE = ("mr", "zf", "smallcell")
_TAKEN = [name for name in BUILT_IN if name not in _REPLACEABLE]
RECEIVER = Role("receiver", ("g", "z"), _TAKEN, STAGE_KEYS)
DETECTOR = Role("detector", ("y", "g", "z", "network"), _TAKEN, STAGE_KEYS)
ESTIMATOR = Role("estimator", ("frames", "network"), OPTIONS["estimator"].choices, STAGE_KEYS)
SELECTION = Role("selection", ("g", "z", "network"), OPTIONS["select"].choices, STAGE_KEYS)
REGISTERED: dict[str, Weights] = RECEIVER.registered


def register_receiver(name: str, weights: Weights) -> None:
    """Make `name` a linear receiver for `Receiver`, `combiner`, runs and sweeps.

    `weights(g, z)` gets one block's estimates g [antenna, user] and the covariance of noise
    plus estimation error z [antenna, antenna]. It returns w [user, antenna]; the symbols are
    w y, scaled to unit gain. Further parameters with defaults become the receiver's keys.
    Registering a name again replaces its function.
    """
    RECEIVER.register(name, weights)
    DETECTOR.registered.pop(name, None)


def register_detector(name: str, function: Function) -> None:
    """Make `name` a receiver whose symbols come from `function(y, g, z, network)`.

    It gets a batch of blocks: the data samples y [block, symbol, antenna], the estimates
    g [block, user, antenna], and z [block, N, antenna] as in a channel state. It returns unbiased
    symbols [block, symbol, user] and their error variance, in that shape or as [block, user].
    Further parameters with defaults become its keys.
    """
    DETECTOR.register(name, function)
    REGISTERED.pop(name, None)


def register_estimator(name: str, function: Function) -> None:
    """Let any receiver take its channel from `function(frames, network)`, with `estimator=name`.

    It gets a batch of frames [block, tau_c, antenna]. It returns the estimates
    g [block, user, antenna], with the square root of each user's power, and the covariance of
    noise plus estimation error z [block, N, antenna]. Further parameters become keys.
    """
    ESTIMATOR.register(name, function)


def register_selection(name: str, function: Function) -> None:
    """Let a receiver take each user's APs from `function(g, z, network)`, with `select=name`.

    It gets one block's estimates g [user, antenna] and z [N, antenna], and returns truth values
    [user, ap]. Further parameters with defaults become keys.
    """
    SELECTION.register(name, function)


def noise_covariance(z: ArrayLike) -> Array:
    """The whole matrices [..., antenna, antenna], from the rows [..., N, antenna] of a state."""
    rows = checked_array("z", z, complex, None)
    if rows.ndim < 2 or not rows.size or rows.shape[-1] % rows.shape[-2]:
        raise ValueError(f"z has shape {list(rows.shape)}: must be [..., N, antenna]")
    n, antennas = rows.shape[-2:]
    index = np.arange(antennas)
    return np.where(index[:, None] // n == index // n, rows[..., index % n, :], 0)


def parameters(weights: Weights) -> dict[str, Any]:
    """The keys that a function adds to g and z, with their defaults."""
    return RECEIVER.keys_of(weights)


def native_type(name: str, weights: Weights, settings: dict[str, Any]) -> native.ReceiverType:
    plugin = Plugin(RECEIVER.name, name, weights, settings)

    def fill(g: Array, z: Array, columns: Array) -> None:
        whole = np.diag(z[0].real.astype(float)) if len(z) == 1 else noise_covariance(z)
        rows, axes = plugin(g.copy(), whole), [("user", g.shape[1]), ("antenna", g.shape[0])]
        columns[:] = checked_array(f"w of {plugin.label}", rows, np.complex128, axes).conj().T

    return native.ReceiverType(name, fill)


def native_detector(plugin: Plugin) -> native.ReceiverType:
    def fill(known: Any, y: Array, state: Array, symbols: Array, variance: Array) -> None:
        network = Network(known)
        returned = plugin(y, *np.split(state, [network.users], axis=1), network)
        axes = [("block", len(y)), ("symbol", network.data_symbols), ("user", network.users)]
        with plugin.blamed():
            soft, errors = _pair(returned, "symbols, variance")
            soft = finite_array("symbols", soft, np.complex64, axes)
            errors = checked_array("variance", errors, np.float32, None)
            if errors.shape in [(len(y), network.users), (len(y), 1, network.users)]:
                errors = np.broadcast_to(errors.reshape(len(y), 1, -1), soft.shape)
            errors = finite_array("variance", errors, np.float32, axes)
            require_everywhere("variance", errors, errors > 0, "above 0")
        symbols[:], variance[:] = soft.reshape(symbols.shape), errors.reshape(variance.shape)

    return native.ReceiverType.of_detector(plugin.name, fill)


def with_estimator(receiver: native.ReceiverType, plugin: Plugin) -> native.ReceiverType:
    def fill(known: Any, frames: Array, rows: Array) -> None:
        network = Network(known)
        returned = plugin(frames, network)
        block, antenna = ("block", len(frames)), ("antenna", network.antennas)
        with plugin.blamed():
            g, z = _pair(returned, "g, z")
            g = finite_array("g", g, np.complex64, [block, ("user", network.users), antenna])
            z = finite_array("z", z, np.complex64, [block, ("N", network.antennas_per_ap), antenna])
            _require_covariances(z)
        rows[:] = np.concatenate([g, z], axis=1).reshape(rows.shape)

    return receiver.with_estimator(fill)


def with_selection(receiver: native.ReceiverType, plugin: Plugin) -> native.ReceiverType:
    def fill(known: Any, state: Array, selected: Array) -> None:
        network = Network(known)
        returned = plugin(*np.split(state[0], [network.users]), network)
        with plugin.blamed():
            axes = [("user", network.users), ("ap", network.aps)]
            selected[:] = checked_truths("its result", returned, axes)

    return receiver.with_selection(fill)


def _pair(returned: Any, names: str) -> tuple[Any, Any]:
    if not isinstance(returned, tuple | list) or len(returned) != 2:
        raise ValueError(f"it must return the two arrays {names}, not {type(returned).__name__}")
    return returned[0], returned[1]


def _require_covariances(z: Array) -> None:
    blocks, n, _ = z.shape
    by_ap = z.reshape(blocks, n, -1, n).swapaxes(1, 2)
    least = by_ap[..., 0, 0].real if n == 1 else np.linalg.eigvalsh(by_ap)[..., 0]
    require_everywhere("the least eigenvalue of z at [block, ap] = ", least, least > 0, "above 0")
