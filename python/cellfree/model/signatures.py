# SPDX-License-Identifier: GPL-3.0-or-later
"""Makes `help()` give a long signature one line per parameter, as it does from Python 3.13 on."""

import inspect
from collections.abc import Iterable
from typing import Any

LONGEST_LINE = 100


class _Wrapped(inspect.Signature):
    def __str__(self) -> str:
        rest, lines = super().__str__().removeprefix("("), []
        for parameter in self.parameters.values():
            # What comes before a parameter is a comma, and perhaps the marker * or /.
            before, text, rest = rest.partition(str(parameter))
            lines += [*before.replace(",", " ").split(), text]
        return "(\n" + ",\n".join(f"    {line}" for line in lines) + rest


def wrap_long_signatures(things: Iterable[Any], package: str) -> None:
    """Takes functions, classes and modules, and leaves alone what `package` did not define."""
    for thing in things:
        is_holder = inspect.isclass(thing) or inspect.ismodule(thing)
        for member in vars(thing).values() if is_holder else [thing]:
            function = member.__func__ if isinstance(member, classmethod | staticmethod) else member
            if inspect.isfunction(function) and function.__module__.startswith(package):
                signature = _Wrapped.from_callable(function)
                if len(inspect.Signature.__str__(signature)) > LONGEST_LINE:
                    vars(function)["__signature__"] = signature
