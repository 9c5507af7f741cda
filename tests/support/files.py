# SPDX-License-Identifier: GPL-3.0-or-later
"""Where the project, its build and the outside data are."""

import csv
from pathlib import Path

import pytest
from gnuradio import cellfree

ROOT = Path(__file__).resolve().parents[2]
BUILD = Path(cellfree.cellfree_python.__file__).parents[3]
PLUGIN = ROOT / "examples" / "my_receiver.py"


def outside_data(folder):
    path = ROOT.parent / "shared" / "data" / folder
    if not path.is_dir():
        pytest.skip(f"the outside data in ../shared/data/{folder} is absent")
    return path


def read_csv(path):
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def saved(folder, content, name="aps.csv"):
    path = folder / name
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path
