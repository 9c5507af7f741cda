# SPDX-License-Identifier: GPL-3.0-or-later
"""JSON a piece at a time, because the metadata of moving users can outgrow the memory."""

import codecs
import json
import re
from collections.abc import Collection, Iterator
from typing import Any

from .storage import Member

_DECODER = json.JSONDecoder()
_NOT_BLANK = re.compile(r"[^ \t\r\n]")
_LONGEST_NUMBER = 64


def entries(file: Member, lists: Collection[str] = ()) -> Iterator[tuple[str, Any]]:
    """The keys and values of the file's object. A key in `lists` comes once for each item."""
    encoding = json.detect_encoding(file.read(0, min(file.size, 4)))
    text = _Window(codecs.iterdecode(file.chunks(), encoding))
    try:
        for _ in text.items("{", "}"):
            key = text.value()
            text.expect(":")
            if key in lists:
                yield from ((key, text.value()) for _ in text.items("[", "]"))
            else:
                yield key, text.value()
        text.expect("")
    except json.JSONDecodeError as error:
        line = text.lines_passed + error.lineno
        raise ValueError(f"{file.name} is not valid JSON: line {line}: {error.msg}") from None
    except (UnicodeError, RecursionError) as error:
        raise ValueError(f"{file.name} is not valid JSON: {error}") from None


class _Window:
    def __init__(self, chunks: Iterator[str]) -> None:
        self._chunks, self._text, self._at = chunks, "", 0
        self.lines_passed = 0

    def items(self, opening: str, closing: str) -> Iterator[None]:
        """Stops before each item, which the caller must then take."""
        self.expect(opening)
        if self._peek() != closing:
            yield
            while self._peek() == ",":
                self.expect(",")
                yield
        self.expect(closing)

    def expect(self, sign: str) -> None:
        if self._peek() != sign:
            raise json.JSONDecodeError(f"Expecting {sign or 'the end'}", self._text, self._at)
        self._at += len(sign)

    def value(self) -> Any:
        self._peek()
        while True:
            try:
                value, end = _DECODER.raw_decode(self._text, self._at)
            except json.JSONDecodeError:
                if not self._widen():
                    raise
            else:
                if end + _LONGEST_NUMBER < len(self._text) or not self._widen():
                    self._at = end
                    return value

    def _peek(self) -> str:
        while not (found := _NOT_BLANK.search(self._text, self._at)):
            if not self._widen():
                return ""
        self._at = found.start()
        return found[0]

    def _widen(self) -> bool:
        """At least doubles what is unread, so that a long value takes linear time."""
        parts, wanted = [self._text[self._at :]], len(self._text) - self._at
        while wanted >= 0 and (chunk := next(self._chunks, "")):
            parts.append(chunk)
            wanted -= len(chunk)
        if len(parts) > 1:
            self.lines_passed += self._text.count("\n", 0, self._at)
            self._text, self._at = "".join(parts), 0
        return len(parts) > 1
