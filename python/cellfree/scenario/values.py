# SPDX-License-Identifier: GPL-3.0-or-later
"""The kinds of value that a scenario key may hold."""

import math
import os
import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from .. import cellfree_python as native
from ..model.checks import count_in, refusal
from ..model.literals import split_named
from ..model.modulation import checked_modulation
from ..model.plugins import Role
from .axis_names import AXIS_NAMES


@dataclass(frozen=True)
class Values:
    words: str
    check: Callable[[str, Any, str], Any]
    """From a key's name, a value and the words for a refusal, to the value in its stored type."""
    choices: tuple[str, ...] = ()
    each: str | None = None
    """"user" or "AP", if a list with one value for each is allowed too."""
    limits: tuple[float, float] | None = None

    def or_word(self, word: str) -> "Values":
        def check(key: str, value: Any, allowed: str) -> Any:
            is_word = isinstance(value, str) and value.lower() == word
            return word if is_word else self.check(key, value, allowed)

        return replace(self, words=f"{self.words}, or {word}", check=check)

    def per(self, owner: str) -> "Values":
        def check(key: str, value: Any, allowed: str) -> Any:
            is_list = isinstance(value, list | tuple) or (
                isinstance(value, np.ndarray) and value.ndim
            )
            if is_list and len(value) > native.max_sparse_users:
                raise ValueError(f"{key} has {len(value)} values: must be one, or one per {owner}")
            value = value.tolist() if isinstance(value, np.ndarray) else value
            if not isinstance(value, list | tuple):
                return self.check(key, value, allowed)
            return tuple(self.check(f"{key}[{k}]", one, self.words) for k, one in enumerate(value))

        words = f"{self.words}, or one per {owner} in [brackets]"
        return replace(self, words=words, check=check, each=owner)


def real(low: float, high: float) -> Values:
    def check(key: str, value: Any, allowed: str) -> float:
        try:
            number = native.real_number(key, value)
        except ValueError:
            number = math.nan
        if not low <= number <= high:
            raise refusal(key, value, allowed)
        return number

    bounds = f"from {low:g} to {high:g}" if high < math.inf else f"of at least {low:g}"
    return Values(f"a number {bounds}", check, limits=(low, high))


def count(low: int, high: int) -> Values:
    words = f"a whole number from {low} to {high:g}"
    return Values(words, lambda key, value, _: count_in(key, value, low, high), limits=(low, high))


def size(bounds: str) -> Values:
    """A count whose bounds depend on other keys. The kernels check all such counts together."""
    return Values(f"a whole number {bounds}", lambda key, value, _: native.whole_number(key, value))


def one_of(*choices: str) -> Values:
    def check(key: str, value: Any, allowed: str) -> str:
        if not isinstance(value, str) or value.lower() not in choices:
            raise refusal(key, value, allowed)
        return value.lower()

    return Values(f"one of {', '.join(choices)}", check, choices)


def built_in_or_own(role: Role) -> Values:
    """A name, and for a registered function any keys, as in "mine:exponent=2"."""

    def check(key: str, value: Any, allowed: str) -> str:
        if isinstance(value, str) and value.strip().lower() in role.built_in:
            return value.strip().lower()
        name, typed = split_named(value) if isinstance(value, str) else (None, {})
        if not (plugin := role.find(name, typed)):
            raise refusal(key, value, allowed + f" ({', '.join(role.registered) or 'none so far'})")
        for other in typed.keys() - plugin.keys:
            keys = ", ".join(plugin.keys) or "none"
            raise ValueError(f"{plugin.label} has no key {other!r}; it takes {keys}")
        return str(value)

    words = f"{', '.join(role.built_in)}, or the name of a registered {role.name}"
    return Values(words, check, tuple(role.built_in))


def text(words: str) -> Values:
    def check(key: str, value: Any, allowed: str) -> str:
        if not isinstance(value, str):
            raise refusal(key, value, allowed)
        return value

    return Values(words, check)


def file_path(key: str, value: Any, folder: Path) -> str:
    """Absolute, so that it names the same file wherever the scenario goes."""
    if not isinstance(value, str | os.PathLike) or not os.fspath(value) or "\0" in str(value):
        raise refusal(key, value, FILE.words)
    return str((folder / os.path.expanduser(value)).absolute())


def _truth(key: str, value: Any, allowed: str) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise refusal(key, value, allowed)
    return bool(value)


def _axes(key: str, value: Any, allowed: str) -> str:
    listed = ",".join(map(str, value)) if isinstance(value, list | tuple) else str(value)
    axes = [word.removesuffix("s") for word in re.findall(r"\w+", listed.lower())]
    if not axes or not {*axes} <= AXIS_NAMES:
        raise refusal(key, value, allowed)
    return ",".join(axes)


TRUTH = Values("true or false", _truth)
FILE = Values("the path of a file", lambda key, value, _: file_path(key, value, Path()))
AXES = Values("an order such as user,ap or antenna,user,block", _axes)
MODULATION = replace(
    one_of(*native.modulation_names()).per("user"),
    check=lambda _, value, __: checked_modulation(value),
)
