# SPDX-License-Identifier: GPL-3.0-or-later
"""How the table of aliases serves old paths, and that the product itself needs none of them."""

import ast
import importlib
import subprocess
import sys

import pytest
from gnuradio.cellfree.released.aliases import ALIASES

from support import ROOT

SOURCE = ROOT / "python" / "cellfree"


def load(path):
    return importlib.import_module(f"gnuradio.cellfree.{path}")


def test_a_module_that_moved_whole_is_the_very_same_object():
    whole = {old: alias.home for old, alias in ALIASES.items() if not alias.moved}
    assert whole
    assert [old for old, home in whole.items() if load(old) is not load(home)] == []


@pytest.mark.parametrize(
    ("old", "stayed", "left"),
    [("radios", "SIDES", "impairments"), ("scenario.recipe", "Scenario", "checked_setting")],
)
def test_a_star_import_gets_the_names_that_left_a_module_too(old, stayed, left):
    names = {}
    exec(f"from gnuradio.cellfree.{old} import *", names)
    assert {stayed, left} <= names.keys()


def test_an_old_module_is_an_attribute_without_an_import_and_a_made_up_one_is_not():
    script = (
        "from gnuradio import cellfree as c\n"
        "print(c.hier.__name__, c.experiment.link.Link.__name__, hasattr(c, 'heir'))"
    )
    printed = subprocess.check_output([sys.executable, "-c", script], text=True, timeout=60)
    assert printed.split() == ["gnuradio.cellfree.flowgraph.hier", "Link", "False"]


def test_layers_take_only_layers_and_the_compiled_module_from_the_root():
    """Any other import would get past import-linter."""
    layers = {path.parent.name for path in SOURCE.glob("*/__init__.py")}
    taken = set()
    for path in SOURCE.glob("*/**/*.py"):
        depth = len(path.relative_to(SOURCE).parts)
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.ImportFrom) and node.level == depth:
                taken |= {node.module or name.name for name in node.names}
            elif isinstance(node, ast.Import | ast.ImportFrom) and "gnuradio" in ast.unparse(node):
                assert "cellfree" not in ast.unparse(node), path
    assert {module.partition(".")[0] for module in taken} - layers == {"cellfree_python"}
