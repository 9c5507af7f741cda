# SPDX-License-Identifier: GPL-3.0-or-later
"""What the declaration of a scenario key holds. Checks, messages and help all come from it."""

import dataclasses
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from .values import Values


@dataclass(frozen=True)
class Idle:
    """When other keys leave a key without effect, and the words that say so."""

    why: str
    applies: Callable[[Any], object]


@dataclass(frozen=True, kw_only=True)
class Key:
    name: str
    group: str
    default: Any
    values: Values
    help: str
    unit: str = ""
    none: str = "none"
    """The word for None: "auto" if the value then follows from other keys."""
    optional: bool = False
    """Whether None is allowed although it is not the default."""
    idle: Idle | None = None
    clashes: tuple[str, ...] = ()
    """The keys that may not be set with this one, since both say what the links are."""
    needs_ofdm: bool = False

    @property
    def takes_none(self) -> bool:
        return self.optional or self.default is None

    @property
    def allowed(self) -> str:
        """In words that can follow "must be"."""
        return self.values.words + f", or {self.none}" * self.takes_none

    @property
    def default_text(self) -> str:
        """As one would type it in a file."""
        if self.default is None:
            return self.none
        if isinstance(self.default, float):
            return f"{self.default:g}"
        return str(self.default).lower()

    def checked(self, value: Any) -> Any:
        """The value in its stored type."""
        if value is None and self.takes_none:
            return None
        if value is None and "none" in self.values.choices:  # Typed, it has become None.
            return "none"
        return self.values.check(self.name, value, self.allowed)


@dataclass(frozen=True)
class Group:
    """A topic, under which help and the manual list its keys."""

    title: str

    def key(self, default: Any, values: Values, *, help: str, **more: Any) -> Any:
        """A field of a dataclass. `more` gives the other fields of `Key`."""
        declared = {"group": self.title, "default": default, "values": values, "help": help}
        return dataclasses.field(default=default, metadata=declared | more)


def declared_keys(holder: type) -> dict[str, Key]:
    return {f.name: Key(name=f.name, **f.metadata) for f in dataclasses.fields(holder)}
