# SPDX-License-Identifier: GPL-3.0-or-later
"""Results go to standard output, and all else to standard error. Either may be closed or full."""

import contextlib
import io
import os
import sys
from collections.abc import Iterator
from typing import Any, TextIO

from ..model.progress import Dispensable


@contextlib.contextmanager
def dispensable_messages() -> Iterator[None]:
    """Meanwhile nothing fails for want of standard error."""
    # The next file to be opened would take a closed stream's place, and get its messages.
    while (descriptor := os.open(os.devnull, os.O_RDONLY)) <= 2:
        os.set_inheritable(descriptor, True)
    os.close(descriptor)
    with open(os.devnull, "w") as nowhere:
        messages: Any = Dispensable(sys.stderr or nowhere)
        with contextlib.redirect_stderr(messages):
            yield


@contextlib.contextmanager
def results_only() -> Iterator[TextIO]:
    """Standard output for the results alone; GNU Radio's log and `print` go to standard error."""
    if sys.stdout:
        sys.stdout.flush()
    descriptor = os.dup(1)
    os.dup2(2, 1)
    results = _Results(descriptor)
    try:
        with contextlib.redirect_stdout(sys.stderr):
            yield results
    finally:
        os.dup2(descriptor, 1)
        try:
            results.flush()
        finally:
            os.close(descriptor)


class _Results(io.StringIO):
    """Holds text until it is flushed, so that it is not lost if that fails."""

    def __init__(self, descriptor: int) -> None:
        super().__init__()
        self._descriptor = descriptor

    def flush(self) -> None:
        if not (text := self.getvalue()):
            return
        self.seek(0)
        self.truncate()
        try:
            with open(self._descriptor, "w", errors="backslashreplace", closefd=False) as out:
                out.write(text)
        except BrokenPipeError:  # As after `| head`, the reader wants no more.
            raise
        except OSError as error:
            sys.stderr.write(text)
            raise OSError(
                f"cannot write to standard output: {error.strerror}; the results are above"
            ) from None
