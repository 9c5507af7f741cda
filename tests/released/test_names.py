# SPDX-License-Identifier: GPL-3.0-or-later
"""The first promise: a program written against a release finds everything that it names."""

import functools
import importlib
import inspect
import re
import subprocess
import sys

import yaml
from gnuradio import cellfree

from support import ROOT, command, run_json

JSON_LINES = {
    "run": "run testbed --blocks 4",
    "sweep": "sweep testbed --drops 2 --blocks 2 --workers 1",
}


def promised(release, pattern):
    """The pattern's groups, for each line of the release's interface that it matches."""
    found = re.findall(f"(?m)^{pattern}$", (release / "interface.txt").read_text())
    assert found
    return found


def look_up(path):
    return functools.reduce(
        lambda owner, name: getattr(owner, name, None), path.split("."), cellfree
    )


def has(path):
    owner, _, name = path.rpartition(".")
    return hasattr(look_up(owner) if owner else cellfree, name)


def argument_names(function):
    try:
        names = list(inspect.signature(function).parameters)
    except ValueError:  # pybind11 states a signature only in the docstring.
        documented = function.__init__ if inspect.isclass(function) else function
        names = re.findall(r"(?:\(|, )(\w+): ", documented.__doc__.splitlines()[0])
    return [name for name in names if not re.fullmatch(r"self|args|kwargs|_.*|stated", name)]


def test_public_names_remain(release):
    names = promised(release, r"([\w.]+)")
    assert [name for name in names if not has(name)] == []
    assert {name for name in names if "." not in name} <= set(cellfree.__all__)


def test_arguments_keep_their_names_and_places(release):
    moved = [
        (path, place, name)
        for path, place, name in promised(release, r"([\w.]+)\((\d+): (\w+)\)")
        if argument_names(look_up(path))[int(place) :][:1] != [name]
    ]
    assert moved == []


def released_modules(release):
    return [line.split() for line in (release / "modules.txt").read_text().splitlines()]


def test_each_module_still_has_the_names_that_it_defined(release):
    missing = [
        f"{path}.{name}"
        for path, *names in released_modules(release)
        for name in names
        if not hasattr(importlib.import_module(path), name)
    ]
    assert missing == []


def test_each_module_imports_in_a_new_process(release):
    paths = [path for path, *_ in released_modules(release)]
    # The second line reaches the module through its packages' attributes.
    script = "\n".join(f"import {path}\n{path}.__name__" for path in reversed(paths))
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, timeout=60
    )
    assert done.returncode == 0, done.stderr


def test_grc_blocks_keep_their_ids_and_parameters(release):
    blocks = [yaml.safe_load(path.read_text()) for path in ROOT.glob("grc/**/*.block.yml")]
    offered = {(block["id"], key["id"]) for block in blocks for key in block.get("parameters", [])}
    assert set(promised(release, r"grc (\w+)\.(\w+)")) - offered == set()


def test_commands_keep_their_flags(release):
    flags = set(promised(release, r"cellfree (\w+) (\S+)"))
    offered = {
        (name, flag)
        for name in dict(flags)
        for flag in re.findall(r"(?m)^  (?:-\w, )?(--[\w-]+)", command(name, "--help").stdout)
    }
    assert flags - offered == set()


def has_key(report, path):
    for key in path.split(".")[1:]:
        if isinstance(report, list):
            report = report[0]
        if not isinstance(report, dict) or key not in report:
            return False
        report = report[key]
    return True


def test_reports_keep_their_json_keys(release, tmp_path):
    reports = {
        name: run_json(*f"{line} --set modulation=qpsk --receiver japsic".split(), cwd=tmp_path)[0]
        for name, line in JSON_LINES.items()
    }
    keys = promised(release, r"json (\w+)(\S*)")
    assert [name + path for name, path in keys if not has_key(reports[name], path)] == []
