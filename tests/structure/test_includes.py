# SPDX-License-Identifier: GPL-3.0-or-later
"""The layers of the C++ code, as its includes show them."""

import graphlib
import re

import pytest

from support import ROOT

# Each may include only itself and those before it.
KERNEL_LAYERS = [
    "math",
    "model",
    "coding",
    "waveform",
    "channel",
    "estimation",
    "detection",
    "meters",
    "link",
]
LAYERS = ["api", *KERNEL_LAYERS, "blocks", "bindings"]
PUBLIC = "include/gnuradio/cellfree"
LAYER_OF_PATH = {
    rf"{PUBLIC}/api\.h": "api",
    rf"{PUBLIC}/kernel/.*|lib/released/.*": "adapters",
    rf"{PUBLIC}/[^/]*|lib/blocks/.*": "blocks",
    r"python/cellfree/bindings/.*": "bindings",
    **{rf"({PUBLIC}|lib/kernel)/{layer}/.*": layer for layer in KERNEL_LAYERS},
}
RELEASED_HEADERS = {
    f"include/{header}"
    for interface in ROOT.glob("tests/released/*/interface.txt")
    for header in re.findall(r"(?m)^header (.*)", interface.read_text())
}


def layer(path):
    return next((name for rule, name in LAYER_OF_PATH.items() if re.fullmatch(rule, path)), None)


def includes(source):
    """Our own files by their path from the root, and others as they are written."""
    for name in re.findall(r'(?m)^\s*#\s*include\s*["<](.*?)[">]', source.read_text()):
        places = (folder / name for folder in (source.parent, ROOT / "lib", ROOT / "include"))
        found = next((place.resolve() for place in places if place.is_file()), None)
        yield str(found.relative_to(ROOT)) if found else name


@pytest.fixture(scope="module")
def graph():
    return {
        str(source.relative_to(ROOT)): list(includes(source))
        for folder in ("include", "lib", "python")
        for source in (ROOT / folder).rglob("*")
        if source.suffix in (".h", ".cc")
    }


@pytest.fixture(scope="module")
def edges(graph):
    """(file, the file of ours that it includes)"""
    found = [(source, name) for source, names in graph.items() for name in names if name in graph]
    assert len(found) > len(graph)
    return found


def test_every_file_is_in_a_layer(graph):
    assert [source for source in graph if not layer(source)] == []


def test_no_layer_includes_a_later_one(edges):
    rank = {name: place for place, name in enumerate(LAYERS)}
    upwards = [
        f"{source} includes {header}"
        for source, header in edges
        if {layer(source), layer(header)} <= rank.keys()
        and rank[layer(header)] > rank[layer(source)]
    ]
    assert upwards == []


def test_of_gnu_radio_the_kernels_include_only_its_fft(graph):
    foreign = [
        f"{source} includes {name}"
        for source, names in graph.items()
        for name in names
        if layer(source) in KERNEL_LAYERS and re.match(r"gnuradio/(?!fft/)|pmt/|pybind11/", name)
    ]
    assert not foreign, "\n".join(foreign)


def test_only_released_headers_and_adapters_include_the_adapters(edges):
    users = [
        f"{source} includes {header}"
        for source, header in edges
        if layer(header) == "adapters" != layer(source) and source not in RELEASED_HEADERS
    ]
    assert not users, "\n".join(users)


def test_no_files_include_each_other_in_a_cycle(graph):
    try:
        graphlib.TopologicalSorter(graph).prepare()
    except graphlib.CycleError as error:
        pytest.fail(" is included by ".join(error.args[1]))
