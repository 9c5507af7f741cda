# SPDX-License-Identifier: GPL-3.0-or-later
"""The doctor, on broken installations."""

import shutil
import subprocess
import sys

import pytest
from cellfree_doctor import checks

from support import bare
from support.processes import SYSTEM_PYTHON, doctor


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


def test_importing_names_a_pybind11_mismatch(tmp_path, prefix):
    [package] = prefix.glob("lib/*/*/gnuradio/cellfree")
    mix_up_pybind11(package, None)
    line = [sys.executable, "-c", "import gnuradio.cellfree"]
    done = bare(tmp_path, *line, check=False, PYTHONPATH=str(package.parents[1]))
    assert "another pybind11 than GNU Radio's" in done.stderr.splitlines()[-1]


def test_grc_has_this_pythons_packages_and_the_doctor_sees_when_not(tmp_path):
    assert not list(checks._companions_python(shutil.which("gnuradio-companion")))

    (tmp_path / "companion").write_text(f"#!{SYSTEM_PYTHON}\n")
    [finding] = checks._companions_python(str(tmp_path / "companion"))
    assert "does not find sigmf" in finding.cause
    assert finding.cure == f"{sys.executable} {tmp_path / 'companion'}"


def test_the_doctor_sees_a_venv_without_system_packages(tmp_path, prefix):
    subprocess.run([SYSTEM_PYTHON, "-m", "venv", "--without-pip", tmp_path / "venv"], check=True)
    status, found = doctor(tmp_path, tmp_path / "venv/bin/python", prefix / "bin/cellfree")
    assert status == 1
    assert "no system site packages" in found["GNU Radio"]["cause"]
    assert "--system-site-packages" in found["GNU Radio"]["cure"]
