# SPDX-License-Identifier: GPL-3.0-or-later
"""Installed copies, used from outside the checkout."""

import json
import os
import re
import shutil
import subprocess
import tempfile

import pytest

from support import BUILD, ROOT, bare
from support.processes import SYSTEM_PYTHON, doctor


def test_a_cmake_prefix_stands_alone(tmp_path, prefix):
    assert (
        json.loads(
            bare(tmp_path, prefix / "bin/cellfree", "run", "--blocks", "3", "--json").stdout
        )["blocks"]
        == 3
    )
    [module] = prefix.rglob("cellfree_python*.so")
    libraries = bare(tmp_path, "ldd", module).stdout
    assert str(prefix) in libraries
    assert str(BUILD) not in libraries
    assert (prefix / "share/gnuradio/examples/cellfree/paper_link.grc").is_file()

    status, found = doctor(tmp_path, prefix / "bin/cellfree")
    assert (status, found["Your scripts"]["cure"]) == (0, f"export PYTHONPATH={module.parents[2]}")


@pytest.mark.timeout(600)
def test_the_wheel_installs_and_runs_in_a_venv(tmp_path):
    subprocess.run(
        [SYSTEM_PYTHON, "-m", "venv", "--system-site-packages", tmp_path / "venv"], check=True
    )
    python, cellfree = tmp_path / "venv/bin/python", tmp_path / "venv/bin/cellfree"
    environment = {key: value for key, value in os.environ.items() if key != "PYTHONPATH"}
    pip = {"env": environment, "cwd": tmp_path, "check": True, "timeout": 550}
    # Beside this build, with its compiler and options, the compiler cache has every object.
    with tempfile.TemporaryDirectory(prefix="wheel-", dir=BUILD.parent) as build:
        cache = (BUILD / "CMakeCache.txt").read_text()
        same = re.findall(r"(?m)^(CMAKE_CXX_COMPILER|CELLFREE_WERROR):\w+=(.*)", cache)
        settings = [f"build-dir={build}", *(f"cmake.define.{key}={value}" for key, value in same)]
        options = [f"--config-settings={setting}" for setting in settings]
        subprocess.run([python, "-m", "pip", "wheel", "-q", "--no-deps", *options, ROOT], **pip)
    [wheel] = tmp_path.glob("*.whl")
    subprocess.run([python, "-m", "pip", "install", "-q", wheel], **pip)

    assert not list((tmp_path / "venv").rglob("gnuradio/__init__.py"))
    assert not list((tmp_path / "venv/lib").glob("*/site-packages/numpy"))
    assert (
        json.loads(bare(tmp_path, cellfree, "run", "--blocks", "9", "--json").stdout)["blocks"] == 9
    )

    found = doctor(tmp_path, cellfree)[1]
    assert "--register-grc" in found["GRC blocks"]["cure"]
    assert found["GRC's Python"]["cure"].startswith(str(python))
    bare(tmp_path, cellfree, "doctor", "--register-grc")
    assert doctor(tmp_path, cellfree)[1]["GRC blocks"]["status"] == "ok"
    [example] = (tmp_path / "venv").rglob("headless.grc")
    bare(tmp_path, python, shutil.which("grcc"), "-o", ".", example)
    bare(tmp_path, python, "cellfree_headless.py", "--count", "5")
    assert (tmp_path / "measured_sum_se.f32").stat().st_size == 20
