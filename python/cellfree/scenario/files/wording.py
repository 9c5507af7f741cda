# SPDX-License-Identifier: GPL-3.0-or-later
"""Short lists and counts, for notes and refusals about files of any size."""

import contextlib
from collections.abc import Iterator, Sequence

LISTED = 4
LONGEST = 40


def shown(text: str) -> str:
    """A user's text on one line, without control characters, and cut if it is long."""
    cut = text if len(text) <= LONGEST else f"{text[: LONGEST - 3]}..."
    return "".join(c if c.isprintable() else " " for c in cut)


def listed(items: Sequence[object], most: int = LISTED) -> str:
    words = [str(item) for item in items[:most]]
    if len(items) > most:
        words.append(f"{len(items) - most:,} more")
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def named(noun: str, items: Sequence[object]) -> str:
    """Such as "line 3", or "lines 3, 5 and 8"."""
    return f"{noun}{'s' * (len(items) != 1)} {listed(items)}"


def leaving_out(parts: Sequence[str]) -> str:
    """The end of a file's note."""
    return f". Left out: {'; '.join(parts)}" if parts else ""


@contextlib.contextmanager
def naming(key: str, path: str) -> Iterator[None]:
    """Puts a file's key and path before whatever is wrong with it."""
    try:
        yield
    except FileNotFoundError:
        raise ValueError(f"{key} {path!r}: no such file") from None
    except OSError as error:
        raise ValueError(f"{key} {path!r}: cannot be read: {error.strerror}") from None
    except ValueError as error:
        raise ValueError(f"{key} {path!r}: {error}") from None
