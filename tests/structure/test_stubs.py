# SPDX-License-Identifier: GPL-3.0-or-later
"""The stubs against the bindings.

mypy's stubtest sees no signature in a pybind11 function, so this reads them from the docstrings.
"""

import ast
import inspect
import re

import pytest
from gnuradio.cellfree import cellfree_python as native

from support import ROOT

STUBS = ast.parse((ROOT / "python/cellfree/cellfree_python.pyi").read_text())
# A class with a private name stands for one of GNU Radio's.
CLASSES = {n.name: n for n in STUBS.body if isinstance(n, ast.ClassDef) and n.name[0] != "_"}
SCOPES = {"module": STUBS, **CLASSES}


def declared(scope):
    """Each name's declarations, of which an overloaded function has several."""
    found = {}
    for node in scope.body:
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            found.setdefault(node.name, []).append(node)
        elif isinstance(node, ast.AnnAssign):
            found[node.target.id] = [node]
    return found


def bound(name):
    return native if name == "module" else getattr(native, name)


def stub_signature(function):
    """(name, whether it has a default) per argument. One that is passed by place has no name."""
    args = function.args
    names = [None] * len(args.posonlyargs) + [arg.arg for arg in args.args]
    required = len(names) - len(args.defaults)
    found = [(name, place >= required) for place, name in enumerate(names)]
    if [arg.arg for arg in args.posonlyargs + args.args][:1] == ["self"]:
        del found[0]
    found += [("*", False)] * bool(args.vararg or args.kwonlyargs)
    found += [(a.arg, bool(d)) for a, d in zip(args.kwonlyargs, args.kw_defaults, strict=True)]
    return found + [("**", False)] * bool(args.kwarg)


def bound_signature(arguments):
    # Without the brackets of types and the text of defaults, commas separate the arguments.
    while arguments != (flat := re.sub(r"\[[^][]*\]|\([^()]*\)|<[^<>]*>|'[^']*'", "", arguments)):
        arguments = flat
    found = []
    for argument in filter(None, arguments.split(", ")):
        name = re.match(r"\*+|/|\w+", argument)[0]
        if name == "/":
            found = [(None, has_default) for _, has_default in found]
        elif name != "self":
            found.append((None if re.fullmatch(r"arg\d+", name) else name, " = " in argument))
    return found


def bound_signatures(function):
    number = r"\d+\. " if "Overloaded function." in function.__doc__ else ""
    lines = re.findall(rf"(?m)^{number}{function.__name__}\((.*)\) -> ", function.__doc__)
    return [bound_signature(line) for line in lines]


@pytest.mark.parametrize("scope", SCOPES)
def test_the_stubs_and_the_bindings_have_the_same_names(scope):
    names, thing = declared(SCOPES[scope]), bound(scope)
    stand_ins = {name for name in names if scope == "module" and name[0] == "_"}
    assert [name for name in names.keys() - stand_ins if not hasattr(thing, name)] == []
    own = {name for name in vars(thing) if not name.startswith("__")}
    # A network's fields are bound from their table, and need a stub only once Python names them.
    fields = {field.name for field in native.network_fields() if scope == "NetworkBase"}
    assert own - names.keys() - fields == set()


@pytest.mark.parametrize("scope", SCOPES)
def test_functions_take_the_arguments_that_their_stubs_state(scope):
    stated, actual = {}, {}
    for name, nodes in declared(SCOPES[scope]).items():
        member = getattr(bound(scope), name, None)
        is_property = any(
            "property" in map(ast.unparse, getattr(n, "decorator_list", [])) for n in nodes
        )
        if isinstance(nodes[0], ast.FunctionDef) and not is_property:
            stated[name] = [stub_signature(node) for node in nodes]
        if inspect.isroutine(member):
            actual[name] = bound_signatures(member)
    assert stated == actual


@pytest.mark.parametrize("name", CLASSES)
def test_classes_have_the_bases_that_their_stubs_state(name):
    stated = [base.id for base in CLASSES[name].bases if base.id in CLASSES]
    ours = [base.__name__ for base in bound(name).__bases__ if base.__module__ == native.__name__]
    assert stated == ours
