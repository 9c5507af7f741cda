# SPDX-License-Identifier: GPL-3.0-or-later
"""Receivers by name: `NAME[:key=value,...]`."""

from dataclasses import dataclass
from typing import Any

from . import cellfree_python as native
from .checks import refusal
from .literals import parse_literal, split_assignments


@dataclass(frozen=True)
class ReceiverSpec:
    """A receiver's name and settings, checked against a network's sizes."""

    text: str
    type: native.ReceiverType
    settings: dict[str, Any]
    """Defaults included."""

    @classmethod
    def parse(cls, text: str, size: native.Dimensions) -> "ReceiverSpec":
        if not isinstance(text, str):
            raise refusal("receiver", text, "text such as 'japsic:mu=50,stages=10'")
        name, colon, settings = text.partition(":")
        receiver = native.find_receiver(name.strip())
        try:
            given = split_assignments(settings.split(",") if colon else [])
            options = {key: _option(value) for key, value in given.items()}
            return cls(text, receiver, receiver.resolve(size, options))
        except ValueError as error:
            raise ValueError(f"receiver {text!r}: {error}") from None


def _option(text: str) -> object:
    # None would mean the default, which a spec asks for by leaving the key out.
    value = parse_literal(text)
    return text if value is None else value
