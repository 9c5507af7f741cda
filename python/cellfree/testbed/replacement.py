# SPDX-License-Identifier: GPL-3.0-or-later
"""Replacing all files of a recording, so that at every moment the old or the new one is whole.

The new one is written in a draft folder. Renaming that folder to `Files.ready` is the step at
which it takes over, and its files then move out one by one.
"""

import glob
import os
import re
import secrets
import shutil
from collections.abc import Iterable
from pathlib import Path

from .extension import Files

DRAFT = ".cellfree-draft-"
GONE = ".gone"
"""Added to an old file's name, it names an empty file that says that this one is to go."""


def current(files: Files, name: str) -> Path | None:
    """Where a file of this recording is, even if a replacement was cut off among its moves."""
    if (files.ready / name).exists():
        return files.ready / name
    return None if (files.ready / (name + GONE)).exists() else files.ready.parent / name


def existing_files(files: Files, new_streams: Iterable[Files]) -> list[Path]:
    """Those of a recording of this name in either layout, and those in the way of a new one."""
    streams = [files, *new_streams]
    if files["sigmf-collection"].exists():
        pattern = re.escape(files.name) + r"_ap\d+\.sigmf-meta"
        folder = files.ready.parent
        streams += [Files.of(path) for path in folder.iterdir() if re.fullmatch(pattern, path.name)]
    paths = [stream[kind] for stream in streams for kind in ("sigmf-meta", "sigmf-data")]
    paths += [files["sigmf-collection"], files.journal, files.sent, files.ready]
    return list(filter(os.path.lexists, dict.fromkeys(paths)))


def start_draft(files: Files) -> Files:
    os.mkdir(folder := files.stem + DRAFT + secrets.token_hex(4))
    return Files(os.path.join(folder, files.name))


def replace(files: Files, draft: Files) -> None:
    """Drafts that earlier runs left go with the old recording."""
    folder = draft.ready.parent
    for new in folder.iterdir():
        with new.open("rb") as file:
            os.fsync(file.fileno())
    _move_out(files.ready)
    for old in existing_files(files, []):
        if not (folder / old.name).exists():
            (folder / (old.name + GONE)).touch()
    folder.rename(files.ready)
    _move_out(files.ready)
    for left in files.ready.parent.glob(glob.escape(files.name + DRAFT) + "?" * 8):
        shutil.rmtree(left, ignore_errors=True)


def _move_out(ready: Path) -> None:
    if not ready.is_dir():
        return
    for path in list(ready.iterdir()):
        if path.name.endswith(GONE):
            (ready.parent / path.name.removesuffix(GONE)).unlink(missing_ok=True)
            path.unlink()
        else:
            path.replace(ready.parent / path.name)
    ready.rmdir()
