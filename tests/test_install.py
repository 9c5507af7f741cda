# SPDX-License-Identifier: GPL-3.0-or-later
"""Installed copies, used from outside the checkout, and the doctor on broken ones."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from support import BUILD, ROOT, bare

SYSTEM_PYTHON = Path(sys.executable).resolve()


def doctor(home, *command, **variables):
    done = bare(home, *command, "doctor", "--json", check=False, **variables)
    return done.returncode, {
        finding["subject"]: finding for finding in json.loads(done.stdout)["findings"]
    }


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
    subprocess.run([python, "-m", "pip", "wheel", "-q", ROOT], **pip)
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


def break_numpy(package, extra):
    (extra / "numpy.py").write_text("raise ImportError('_ARRAY_API not found')")


def hide_gnuradio(package, extra):
    (package.parent / "__init__.py").touch()


def remove_the_module(package, extra):
    next(package.glob("*.so")).unlink()


def remove_the_library(package, extra):
    for library in package.parents[4].rglob("libgnuradio-cellfree*"):
        library.unlink()


def mix_up_pybind11(package, extra):
    remove_the_module(package, extra)
    failure = 'generic_type: type "framed_block" referenced unknown base type "gr::block"'
    (package / "cellfree_python.py").write_text(f"raise ImportError({failure!r})")


@pytest.mark.parametrize(
    ("damage", "cure"),
    [
        (break_numpy, "pip uninstall numpy"),
        (hide_gnuradio, "delete that file"),
        (remove_the_module, "again with this Python"),
        (remove_the_library, "build and install it again"),
        (mix_up_pybind11, "pip uninstall pybind11"),
    ],
)
def test_the_doctor_names_the_cure_when_nothing_imports(tmp_path, prefix, damage, cure):
    [package] = prefix.glob("lib/*/*/gnuradio/cellfree")
    extra = tmp_path / "extra"
    extra.mkdir()
    damage(package, extra)
    status, found = doctor(tmp_path, prefix / "bin/cellfree", PYTHONPATH=str(extra))
    [problem] = [finding for finding in found.values() if finding["status"] == "problem"]
    assert (status, cure in problem["cure"]) == (1, True)
    done = bare(tmp_path, prefix / "bin/cellfree", "run", check=False, PYTHONPATH=str(extra))
    assert (done.returncode, "cellfree doctor" in done.stderr) == (1, True)


def test_the_doctor_sees_a_venv_without_system_packages(tmp_path, prefix):
    subprocess.run([SYSTEM_PYTHON, "-m", "venv", "--without-pip", tmp_path / "venv"], check=True)
    status, found = doctor(tmp_path, tmp_path / "venv/bin/python", prefix / "bin/cellfree")
    assert status == 1
    assert "no system site packages" in found["GNU Radio"]["cause"]
    assert "--system-site-packages" in found["GNU Radio"]["cure"]
