# SPDX-License-Identifier: GPL-3.0-or-later
"""Showing that slow work goes on, in ways that never cost its result."""

import contextlib
import os
import threading
import time
from collections.abc import Callable, Iterator
from typing import Any, TextIO

QUIET_S = 3.0
# A process that mostly waits, as for a connection, has no progress to show.
LEAST_WORK_S, LEAST_BUSY_SHARE = 1.0, 0.1
_activities: list[str | None] = []


class Dispensable:
    """A stream for messages. Once it fails, as when its reader has left, it discards them."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        try:
            self._stream.write(text)
            self._stream.flush()
        except OSError:
            # What is left in its buffer would otherwise fail again as Python ends.
            with open(os.devnull, "wb") as nowhere:
                os.dup2(nowhere.fileno(), self._stream.fileno())
        return len(text)

    def flush(self) -> None:
        self.write("")


@contextlib.contextmanager
def every(period_s: float, call: Callable[[], object]) -> Iterator[None]:
    """Meanwhile another thread makes this call."""
    done = threading.Event()

    def repeat() -> None:
        while not done.wait(period_s):
            call()

    thread = threading.Thread(target=repeat, daemon=True)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()


@contextlib.contextmanager
def doing(activity: str | None) -> Iterator[None]:
    """Names this work for `reporting_slow_work`. None is for work that shows its own progress."""
    _activities.append(activity)
    try:
        yield
    finally:
        _activities.pop()


@contextlib.contextmanager
def reporting_slow_work(say: Callable[[str], None]) -> Iterator[None]:
    """Says every few seconds what this process is busy with."""
    start = time.monotonic()
    since = start, time.process_time()

    def check() -> None:
        nonlocal since
        now, [activity] = (time.monotonic(), time.process_time()), _activities[-1:]
        waited_s, worked_s = now[0] - since[0], now[1] - since[1]
        if activity is None:
            since = now
        elif waited_s >= QUIET_S and worked_s >= LEAST_WORK_S:
            since = now
            if worked_s >= LEAST_BUSY_SHARE * waited_s:
                say(f"{activity}, {now[0] - start:.0f} s so far")

    with doing("still working"), every(QUIET_S / 10, check):
        yield
