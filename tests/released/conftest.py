# SPDX-License-Identifier: GPL-3.0-or-later
"""Each folder here is named after a released commit, and holds what it offered and stored.

Its files never change. A later release is one more folder, with the same parts:

    interface.txt   public names, argument positions, GRC parameters, flags, JSON keys and headers
    modules.txt     each module, then the public names that it defined
    figures.json    command lines and stored networks, with the figures that they gave
    cpp/            a user's C++ program
    examples/       the examples as released
"""

import shutil
from pathlib import Path

import pytest

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/interface.txt"))


@pytest.fixture(params=RELEASES, ids=lambda folder: folder.name)
def release(request):
    return request.param


@pytest.fixture
def stored(release, tmp_path, monkeypatch):
    """A copy of the release's folder, as the working directory."""
    monkeypatch.chdir(shutil.copytree(release, tmp_path / release.name))
    return Path.cwd()
