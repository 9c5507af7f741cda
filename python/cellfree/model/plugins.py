# SPDX-License-Identifier: GPL-3.0-or-later
"""The user's own functions: their names, their keys, and what is said when they fail."""

from __future__ import annotations

import contextlib
import hashlib
import inspect
import os
import re
import sys
import traceback
import types
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from .checks import checked_array, refusal
from .literals import parse_literal

Function = Callable[..., Any]


@dataclass(frozen=True)
class Role:
    """One thing that a plugin can be, and the functions that are registered as such."""

    name: str
    arguments: tuple[str, ...]
    built_in: Collection[str]
    reserved_keys: Collection[str] = ()
    registered: dict[str, Function] = field(default_factory=dict)

    def register(self, name: str, function: Function) -> None:
        if not isinstance(name, str) or not re.fullmatch(r"[A-Za-z][A-Za-z0-9_-]*", name):
            raise refusal("name", name, "a letter followed by letters, digits, - or _")
        if name in self.built_in:
            raise refusal("name", name, f"other than the built-in {', '.join(self.built_in)}")
        self.keys_of(function)
        self.registered[name] = function

    def keys_of(self, function: Function) -> dict[str, Any]:
        """The parameters after the role's arguments, with their defaults."""
        try:
            signature = inspect.signature(function)
            given = signature.bind(*self.arguments).arguments
        except (TypeError, ValueError):
            *first, last = self.arguments
            allowed = f"a function of {', '.join(first)} and {last}; the rest need defaults"
            raise refusal(f"the {self.name}", function, allowed) from None
        return {
            key: parameter.default
            for key, parameter in signature.parameters.items()
            if key not in (*given, *self.reserved_keys)
            and isinstance(parameter.default, int | float | str | None)
        }

    def find(self, name: str | None, typed: Mapping[str, str]) -> Plugin | None:
        """The function of this name, with those of the `typed` keys that it takes."""
        if name not in self.registered:
            return None
        keys = self.keys_of(function := self.registered[name])
        keys |= {key: parse_literal(text) for key, text in typed.items() if key in keys}
        return Plugin(self.name, name, function, keys)


@dataclass(frozen=True)
class Plugin:
    """A function with its keys. It travels to workers, which need no registry."""

    role: str
    name: str
    function: Function
    keys: dict[str, Any]

    @property
    def label(self) -> str:
        return f"{self.role} {self.name!r}"

    def __call__(self, *arguments: Any) -> Any:
        try:
            return self.function(*arguments, **self.keys)
        except (Exception, SystemExit) as error:
            raise RuntimeError(f"{self.label}: {describe_failure(error)}") from error

    @contextlib.contextmanager
    def blamed(self) -> Iterator[None]:
        """For checks of what it has returned."""
        try:
            yield
        except ValueError as error:
            raise ValueError(f"{self.label}: {error}") from None

    def fingerprint(self) -> str:
        """It changes with the function's code and defaults, but not with comments or its place."""
        function = getattr(self.function, "func", self.function)  # A partial has one.
        if not inspect.isroutine(function):
            function = type(function).__call__
        code = getattr(function, "__code__", None)
        defaults = [one.default for one in inspect.signature(self.function).parameters.values()]
        plain = [value for value in defaults if isinstance(value, int | float | str | None)]
        return hashlib.sha256(repr((code and _essence(code), plain)).encode()).hexdigest()


def _essence(code: types.CodeType) -> tuple[Any, ...]:
    constants = [
        _essence(value)
        if isinstance(value, types.CodeType)
        else sorted(map(repr, value))
        if isinstance(value, frozenset)
        else value
        for value in code.co_consts
    ]
    return code.co_code, code.co_names, constants


def finite_array(
    key: str, values: object, dtype: DTypeLike, axes: list[tuple[str, int]]
) -> NDArray[Any]:
    array = checked_array(key, values, dtype, axes)
    require_everywhere(key, array, np.isfinite(array), "finite")
    return array


def require_everywhere(key: str, values: NDArray[Any], holds: NDArray[Any], allowed: str) -> None:
    if not holds.all():
        place = np.argwhere(~holds)[0].tolist()
        raise refusal(f"{key}{place}", values[tuple(place)].item(), allowed)


def load_plugin(path: str | os.PathLike[str]) -> None:
    """Run a Python file that calls `register_receiver` or its like. It runs with your rights."""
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
        raise ValueError(f"{label}: {describe_failure(error)}") from error


def describe_failure(error: BaseException) -> str:
    """One line, with the place in the user's code from which it came."""
    frames = traceback.extract_tb(error.__traceback__)[1:2]
    place = "".join(f" (in {frame.name}, line {frame.lineno})" for frame in frames)
    return f"{type(error).__name__}: {error}{place}"
