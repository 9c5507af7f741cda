# SPDX-License-Identifier: GPL-3.0-or-later
"""Serves the table of aliases to `import`. Nothing loads before a program asks for it."""

import importlib
import sys
from collections.abc import Sequence
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from types import ModuleType
from typing import Any

from .aliases import ALIASES, Alias

_ROOT = __name__.rsplit(".", 2)[0]
_MOVED = {f"{_ROOT}.{old}": alias for old, alias in ALIASES.items() if alias.home != old}


def install() -> None:
    # It goes first, to hide any files that an earlier release left in the same folder.
    sys.meta_path.insert(0, _Finder())
    for name in _LOST.keys() & sys.modules.keys():
        _give_back(sys.modules[name])


def _lost_names() -> dict[str, dict[str, str]]:
    """For each module that kept its path, the places of the names and submodules that left it."""
    lost: dict[str, dict[str, str]] = {}
    for old, alias in ALIASES.items():
        if alias.home == old:
            lost.setdefault(f"{_ROOT}.{old}", {}).update(_places(alias))
        else:
            package, _, name = f"{_ROOT}.{old}".rpartition(".")
            lost.setdefault(package, {})[name] = old
    return lost


def _places(alias: Alias) -> dict[str, str]:
    return {name: to if ":" in to else f"{to}:{name}" for name, to in alias.moved.items()}


_LOST = _lost_names()


def _fetch(place: str) -> Any:
    path, _, name = place.partition(":")
    module = importlib.import_module(f"{_ROOT}.{path}")
    return getattr(module, name) if name else module


def _give_back(module: ModuleType) -> None:
    places = _LOST[module.__name__]

    def lost_name(name: str) -> Any:
        if name in places:
            return _fetch(places[name])
        if name == "__all__":  # For `import *`.
            return [key for key in [*vars(module), *places] if not key.startswith("_")]
        raise AttributeError(f"module {module.__name__!r} has no attribute {name!r}")

    vars(module)["__getattr__"] = lost_name


class _Finder(MetaPathFinder):
    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if name in _MOVED:
            return ModuleSpec(name, _MovedLoader())
        spec = PathFinder.find_spec(name, path) if name in _LOST else None
        if spec and spec.origin:
            spec.loader = _KeptLoader(name, spec.origin)
        return spec


class _MovedLoader(Loader):
    """A module that moved whole is the very same object. One that was split is put together."""

    def exec_module(self, module: ModuleType) -> None:
        alias = _MOVED[module.__name__]
        home = _fetch(alias.home)
        if not alias.moved:
            sys.modules[module.__name__] = home
            return
        stayed = {name: value for name, value in vars(home).items() if not name.startswith("__")}
        vars(module).update(stayed, **{name: _fetch(to) for name, to in _places(alias).items()})


class _KeptLoader(SourceFileLoader):
    def exec_module(self, module: ModuleType) -> None:
        super().exec_module(module)
        _give_back(module)
