# SPDX-License-Identifier: GPL-3.0-or-later
"""Where GNU Radio Companion looks for block definitions, and putting ours there."""

import shutil
from pathlib import Path

from .probing import probe

_PATHS = """
from gnuradio import gr
from gnuradio.grc.core.Config import Config
import inspect
newer = "install_prefix" in inspect.signature(Config).parameters
config = Config(gr.version(), *[gr.prefix()] * newer, prefs=gr.prefs())
result = [str(config.hier_block_lib_dir), list(map(str, config.block_paths))]
"""
_PATTERN = "*cellfree_*.block.yml"


def our_definitions() -> dict[str, Path]:
    here = Path(__file__).resolve().parent
    folder = here / "blocks" if (here / "blocks").is_dir() else here.parent.parent / "grc"
    return {path.name: path for path in folder.glob(_PATTERN)}


def search_paths() -> tuple[Path, list[Path]] | None:
    """The user's own folder, and all folders that GRC reads; None without GRC."""
    found = probe(_PATHS)
    return (Path(found.value[0]), list(map(Path, found.value[1]))) if found.ok else None


def missing_and_stale(folders: list[Path]) -> tuple[list[str], list[Path]]:
    ours = our_definitions()
    seen = [path for folder in folders for path in folder.rglob(_PATTERN) if path.name in ours]
    stale = [path for path in seen if path.read_bytes() != ours[path.name].read_bytes()]
    return sorted(ours.keys() - {path.name for path in seen}), stale


def register() -> Path:
    """Copy the definitions into the user's own folder, and return where they went."""
    paths = search_paths()
    if paths is None:
        raise OSError("GNU Radio Companion does not import in this Python")
    target = paths[0] / "cellfree"
    target.mkdir(parents=True, exist_ok=True)
    for definition in our_definitions().values():
        shutil.copyfile(definition, target / definition.name)
    return target
