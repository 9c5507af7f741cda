# SPDX-License-Identifier: GPL-3.0-or-later
"""Writing files so that a reader sees the old ones or the new ones, never a part."""

import contextlib
import os
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

Content = bytes | Iterable[bytes]
Write = Callable[[Path, Content], None]


@contextlib.contextmanager
def replacing_together() -> Iterator[Write]:
    """Gives a function that writes a file. None replaces an old one until all are whole."""
    partials: dict[Path, Path] = {}

    def write(path: Path, content: Content) -> None:
        partials[path] = path.with_name(f".{path.name}.partial")
        with _naming(path), partials[path].open("wb") as file:
            file.writelines([content] if isinstance(content, bytes) else content)
            file.flush()
            os.fsync(file.fileno())

    try:
        yield write
        for path, partial in partials.items():
            with _naming(path):
                partial.replace(path)
    finally:
        for partial in partials.values():
            with contextlib.suppress(OSError):
                partial.unlink()


def write_atomically(path: Path, content: Content) -> None:
    with replacing_together() as write:
        write(path, content)


@contextlib.contextmanager
def _naming(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise OSError(f"cannot write {path}: {error.strerror}") from None
