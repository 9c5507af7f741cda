# SPDX-License-Identifier: GPL-3.0-or-later
"""`cmake --install` of the build under test, used from outside the checkout."""

import json
import os
import subprocess
from pathlib import Path

from gnuradio.cellfree import cellfree_python


def test_an_installed_prefix_stands_alone(tmp_path):
    build = Path(cellfree_python.__file__).parents[3]
    prefix = tmp_path / "prefix"
    subprocess.run(["cmake", "--install", build, "--prefix", prefix], check=True, timeout=60)

    bare = {"PATH": os.defpath, "HOME": str(tmp_path)}
    arguments = [prefix / "bin" / "cellfree", "run", "--blocks", "3", "--json"]
    output = subprocess.check_output(arguments, env=bare, cwd=tmp_path, timeout=60)
    assert json.loads(output)["blocks"] == 3

    [module] = prefix.rglob("cellfree_python*.so")
    libraries = subprocess.check_output(["ldd", module], env=bare, text=True, timeout=60)
    assert str(prefix) in libraries
    assert str(build) not in libraries
    assert (prefix / "share/gnuradio/grc/blocks/cellfree_japsic_combiner.block.yml").is_file()
    assert (prefix / "include/gnuradio/cellfree/japsic_combiner.h").is_file()
