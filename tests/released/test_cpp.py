# SPDX-License-Identifier: GPL-3.0-or-later
"""A C++ program written against a release builds on the installed headers, and gets its results."""

import re

import pytest

from support import bare


@pytest.mark.timeout(600)
def test_the_released_program_builds_and_runs(release, prefix, tmp_path):
    found_here = f"-DCMAKE_PREFIX_PATH={prefix}"
    bare(tmp_path, "cmake", "-S", release / "cpp", "-B", "out", "-G", "Ninja", found_here)
    bare(tmp_path, "cmake", "--build", "out", "--parallel", "2", timeout=550)
    assert re.search(r"(?m)^0 of [1-9]\d+ claims failed$", bare(tmp_path, "out/program").stdout)
