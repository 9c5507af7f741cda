# SPDX-License-Identifier: GPL-3.0-or-later
"""A recording's files, whether they lie in a folder or in an archive."""

import errno
import hashlib
import os
import posixpath
import shutil
import tarfile
import tempfile
import weakref
import zipfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import IO, Protocol

from .extension import Files
from .replacement import current

CHUNK_BYTES = 1 << 20


@dataclass(frozen=True)
class Member:
    name: str
    size: int
    _read: Callable[[int, int], bytes]

    @classmethod
    def of(cls, path: Path) -> "Member":
        status = path.stat()
        return cls(path.name, status.st_size, partial(_read_file, path, status.st_ino, 0))

    def read(self, start: int, count: int) -> bytes:
        content = self._read(start, count)
        if len(content) < count:
            raise ValueError(f"{self.name} has been truncated while it was read")
        return content

    def chunks(self) -> Iterator[bytes]:
        for start in range(0, self.size, CHUNK_BYTES):
            yield self.read(start, min(CHUNK_BYTES, self.size - start))

    def has_sha512(self, stated: object) -> bool:
        digest = hashlib.sha512()
        for chunk in self.chunks():
            digest.update(chunk)
        return digest.hexdigest() == str(stated).lower()


class Storage(Protocol):
    def find(self, name: str) -> Member | None: ...


def require(storage: Storage, name: str) -> Member:
    if member := storage.find(name):
        return member
    raise FileNotFoundError(errno.ENOENT, os.strerror(errno.ENOENT), name)


@dataclass(frozen=True)
class Folder:
    """The one that holds a recording."""

    files: Files

    def find(self, name: str) -> Member | None:
        path = current(self.files, name)
        return Member.of(path) if path and path.is_file() else None


class Archive:
    """A tar is read in place, and a compressed archive from one nameless temporary file.

    The sigmf package's own reader sees only one recording of an archive, and holds it in memory.
    """

    def __init__(self, path: Path) -> None:
        self.members: dict[str, Member] = {}
        if path.suffix == ".zip":
            with zipfile.ZipFile(path) as zipped:
                for info in zipped.infolist():
                    if not info.is_dir():
                        self._unpack(info.filename, info.file_size, zipped.open(info))
            return
        with tarfile.open(path) as tar:
            is_plain = Member.of(path).read(257, 5) == b"ustar"
            for entry in tar:
                if entry.isfile() and is_plain and not entry.issparse():
                    read = partial(_read_file, path, path.stat().st_ino, entry.offset_data)
                    self._add(entry.name, entry.size, read)
                elif entry.islnk() and (target := self.find(entry.linkname)):
                    self._add(entry.name, target.size, target.read)
                elif entry.isfile() and (content := tar.extractfile(entry)):
                    self._unpack(entry.name, entry.size, content)

    def find(self, name: str) -> Member | None:
        return self.members.get(posixpath.normpath(name))

    def _add(self, name: str, size: int, read: Callable[[int, int], bytes]) -> None:
        if not (base := posixpath.basename(name)).startswith("._"):  # macOS's file attributes
            self.members[posixpath.normpath(name)] = Member(base, size, read)

    _unpacked: IO[bytes] | None = None

    def _unpack(self, name: str, size: int, content: IO[bytes]) -> None:
        if size > shutil.disk_usage(folder := tempfile.gettempdir()).free:
            raise ValueError(f"{folder} has no room for the {size:,} bytes of {name!r}; set TMPDIR")
        if not self._unpacked:
            self._unpacked = tempfile.TemporaryFile()  # noqa: SIM115
            weakref.finalize(self, self._unpacked.close)
        self._add(name, size, partial(self._read_unpacked, self._unpacked.tell()))
        shutil.copyfileobj(content, self._unpacked)
        self._unpacked.flush()

    def _read_unpacked(self, base: int, start: int, count: int) -> bytes:
        assert self._unpacked
        return os.pread(self._unpacked.fileno(), count, base + start)


def _read_file(path: Path, inode: int, base: int, start: int, count: int) -> bytes:
    with path.open("rb") as file:
        if os.fstat(file.fileno()).st_ino != inode:
            raise ValueError(f"{path.name} has been replaced since it was opened; open it again")
        file.seek(base + start)
        return file.read(count)
