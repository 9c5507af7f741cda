# SPDX-License-Identifier: GPL-3.0-or-later
"""The example that sends files."""

import subprocess
import sys

from support import ROOT


def test_files_arrive_intact(tmp_path):
    text = b"The same file for every user, and far from random.\n" * 50
    (tmp_path / "letter.txt").write_bytes(text)
    example = [sys.executable, ROOT / "examples" / "send_files.py", "letter.txt", "--out", "got"]
    output = subprocess.check_output(example, cwd=tmp_path, text=True, timeout=100)
    assert "40 of 40 files intact, 0 packets lost" in output
    assert [path.read_bytes() for path in (tmp_path / "got").iterdir()] == [text] * 40
