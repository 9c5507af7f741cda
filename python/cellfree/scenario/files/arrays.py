# SPDX-License-Identifier: GPL-3.0-or-later
"""One array out of a file, which all the scenarios that name it share."""

import contextlib
import hashlib
import re
import warnings
import weakref
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import IO, Any

import numpy as np

from ... import cellfree_python as native
from ...model.packages import optional_package
from . import array_formats
from .gain_table import read_gain_table
from .members import Array, Member, Refusal, Vet, choose, others
from .sheets import MAX_TABLE_BYTES, is_workbook
from .text import read_bytes

_CONTAINERS = "npz|mat|h5|hdf5|hdf|xlsx|xlsm"
_IN_MEMORY: weakref.WeakValueDictionary[tuple[str, str], "StoredArray"]
_IN_MEMORY = weakref.WeakValueDictionary()


@dataclass(frozen=True, eq=False)
class StoredArray:
    """A process holds one for each content, however often that is read or unpickled."""

    digest: str
    name: str
    """In the file; empty if that has just the one."""
    values: Array
    axes: str | None
    gap: float | None
    source: str
    left_out: tuple[str, ...]
    derived: dict[Any, Any] = field(default_factory=dict)
    """Results that take a pass over all the values. They are not pickled."""

    def __reduce__(self) -> tuple[Any, ...]:
        return _shared, tuple(getattr(self, f.name) for f in fields(self)[:-1])


def _shared(*values: Any) -> StoredArray:
    stored = StoredArray(*values)
    stored.values.flags.writeable = False
    return _IN_MEMORY.setdefault((stored.digest, stored.name), stored)


def split_variable(text: str) -> tuple[Path, str | None]:
    """ "file.mat:H" names one array in a file, and "file.xlsx:APs" one sheet."""
    found = re.fullmatch(rf"(.*\.(?:{_CONTAINERS})):(.+)", text, re.IGNORECASE)
    if found and not Path(text).exists():
        return Path(found[1]), found[2]
    return Path(text), None


def read_stored(path: Path, variable: str | None, vet: Vet) -> StoredArray:
    with path.open("rb") as stream, contextlib.ExitStack() as closing:
        native.require_memory(float(path.stat().st_size), "reading it")
        with _reporting_damage():
            file = _opened(stream, path, variable, closing)
            member = choose(file, variable) if file and file.parts else file
        if member is None:
            member = read_gain_table(read_bytes(path, MAX_TABLE_BYTES), variable, vet)
        vet(member.shape, member.axes)
        with _reporting_damage():
            digest = _digest(path)
            if known := _IN_MEMORY.get((digest, member.path)):
                return known
            assert member.read
            values = member.read()
            left_out = (*member.left_out, *(others(file, member) if file else ()))
    if np.iscomplexobj(values):
        with np.errstate(over="ignore"):
            values = values.astype(np.complex64, copy=False)
    return _shared(digest, member.path, values, member.axes, member.gap, member.source, left_out)


def _opened(
    stream: IO[bytes], path: Path, variable: str | None, closing: contextlib.ExitStack
) -> Member | None:
    """None for a table, in text or in a workbook."""

    def rewound() -> IO[bytes]:
        stream.seek(0)
        return stream

    start = stream.read(1024)
    if start.startswith((b"# Created by Octave", b"Octave-1")):
        raise Refusal("is in Octave's own format; save it again with save('-v7', ...)")
    if start.startswith(b"\x93NUMPY"):
        if not (member := array_formats.npy_member("", rewound)).read:
            raise OSError(f"it holds {member.kind}")
        if variable is not None:
            raise Refusal(f"has no {variable!r}, only one array without a name")
        return member
    if start.startswith(b"PK"):
        archive = zipfile.ZipFile(stream)
        return None if is_workbook(archive) else array_formats.npz_file(archive)
    if b"\x89HDF" in (start[:4], start[512:516]):
        h5py = optional_package("h5py", "HDF5 and MATLAB 7.3 files")
        root = closing.enter_context(h5py.File(rewound(), "r"))
        return array_formats.hdf5_member("", root, start.startswith(b"MATLAB"))
    if start.startswith(b"\x80"):
        raise OSError(f"it holds {array_formats.PICKLED}")
    # MATLAB's format 4 has no signature, and its save -ascii writes text.
    is_binary = b"\0" in start and path.suffix.lower() in (".mat", ".npy", ".npz")
    if is_binary or re.match(rb"MATLAB \d\.\d MAT", start):
        return array_formats.mat_file(rewound())
    return None


@contextlib.contextmanager
def _reporting_damage() -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except (ImportError, Refusal):
        raise
    except Exception as error:  # These readers raise a dozen kinds for a damaged file.
        cause = " ".join(str(error).split()) or type(error).__name__
        raise ValueError(f"is not a readable file of numbers: {cause}") from None


def _digest(path: Path) -> str:
    digest = hashlib.sha256()
    with path.open("rb") as stream:
        while chunk := stream.read(1 << 20):
            digest.update(chunk)
    return digest.hexdigest()
