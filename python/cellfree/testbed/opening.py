# SPDX-License-Identifier: GPL-3.0-or-later
"""From a recording's name to its streams: a pair of files, a collection or an archive."""

import os
import posixpath
import re

from ..model.checks import refusal, unknown
from .alignment import listed
from .extension import ARCHIVES, Files, import_sigmf
from .json_stream import entries
from .recording import Recording, naming
from .storage import Archive, Folder, Storage, require
from .stream import Stream

META, COLLECTION = ".sigmf-meta", ".sigmf-collection"


def open_recording(
    path: str | os.PathLike[str], member: str | None = None, verify: bool = True
) -> Recording:
    """A SigMF recording, collection or archive, by any of its names.

    `member` names one recording or collection in an archive; by default all of it is read.
    `verify=False` skips the checksums, which take a pass over all data.
    """
    files, given = Files.of(path), os.fspath(path)
    import_sigmf()
    with naming(given):
        folder, notes = Folder(files), list[str]()
        kinds = sorted([META[1:], COLLECTION[1:], *ARCHIVES], key=lambda k: not given.endswith(k))
        kind = next((kind for kind in kinds if folder.find(files[kind].name)), None)
        if kind is None:
            raise ValueError(f"no such recording: there is no {files['sigmf-meta']}")
        if kind in ARCHIVES:
            streams, collected = _unpack(Archive(files[kind]), member, notes)
        elif member is not None:
            raise refusal("member", member, "None, since this is no archive")
        elif collected := kind == COLLECTION[1:]:
            streams = _collect(folder, files[kind].name, notes)
        else:
            streams = [Stream(folder, files.name)]
        recording = Recording(files, streams, streams[0].facts)
        recording._complete(collected, verify, notes)
        return recording


def _unpack(archive: Archive, member: str | None, notes: list[str]) -> tuple[list[Stream], bool]:
    """The streams, and whether a collection lists them."""
    everything = sorted(
        (name for name in archive.members if name.endswith((META, COLLECTION))), key=_by_numbers
    )
    chosen = everything
    if member is not None:
        chosen = [name for name in everything if member in _spellings(name)]
        if not chosen:
            raise unknown("member", member, map(_stem, everything))
    collections = [name for name in chosen if name.endswith(COLLECTION)]
    if len(collections) > 1:
        names = listed([repr(_stem(name)) for name in collections])
        raise ValueError(f"holds several collections; choose one as `member`: {names}")
    if not chosen:
        raise ValueError(f"the archive holds no {META} file")
    if collections:
        streams = _collect(archive, collections[0], notes)
    else:
        streams = [Stream(archive, _stem(name)) for name in chosen]
        notes += ["no collection lists the archive's recordings, so they go by name"] * (
            len(streams) > 1
        )
    taken = {stream.stem + META for stream in streams}
    if rest := [repr(_stem(n)) for n in everything if n.endswith(META) and n not in taken]:
        notes.append(f"the archive's other recordings are left out: {listed(rest)}")
    return streams, bool(collections)


def _collect(storage: Storage, name: str, notes: list[str]) -> list[Stream]:
    stated = dict(entries(require(storage, name)))["collection"]["core:streams"]
    if not stated:
        raise ValueError("the collection has no streams")
    streams, changed = [], []
    for entry in stated:
        # Early versions of SigMF list pairs.
        base, digest = (entry["name"], entry.get("hash")) if isinstance(entry, dict) else entry
        streams.append(Stream(storage, _locate(storage, posixpath.dirname(name), base)))
        if digest and not streams[-1].metadata.has_sha512(digest):
            changed.append(repr(streams[-1].name))
    if changed:
        notes.append(f"the metadata have changed since the collection was made: {listed(changed)}")
    return streams


def _locate(storage: Storage, folder: str, name: object) -> str:
    """In an archive, each recording usually has a folder of its own name."""
    if not isinstance(name, str) or not name or posixpath.isabs(name) or ".." in name.split("/"):
        raise refusal("a stream's name", name, "that of a file in the same folder, or below it")
    stem = posixpath.normpath(posixpath.join(folder, Files.of(name).stem))
    base = posixpath.basename(stem)
    for usual in (stem, f"{stem}/{base}"):
        if storage.find(usual + META):
            return usual
    anywhere = storage.members if isinstance(storage, Archive) else {}
    found = [path for path in anywhere if posixpath.basename(path) == base + META]
    return _stem(found[0]) if len(found) == 1 else stem


def _stem(name: str) -> str:
    return posixpath.splitext(name)[0]


def _spellings(name: str) -> set[str]:
    return {form for whole in (name, posixpath.basename(name)) for form in (whole, _stem(whole))}


def _by_numbers(name: str) -> list[str | int]:
    """So that ant2 comes before ant10."""
    parts = re.split(r"([0-9]+)", _stem(name))
    return [int(part) if index % 2 else part for index, part in enumerate(parts)]
