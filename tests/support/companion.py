# SPDX-License-Identifier: GPL-3.0-or-later
"""GRC's own checks and generator, in this process."""

import functools
import runpy

import yaml
from gnuradio import gr
from gnuradio.grc.core.platform import Platform

from . import ROOT
from .flowgraphs import Graph

DEFINITIONS = {
    definition["id"]: definition
    for path in sorted(ROOT.glob("grc/cellfree_*.block.yml"))
    for definition in [yaml.load(path.read_text(), yaml.CSafeLoader)]
}


@functools.cache
def platform():
    made = Platform(version=gr.version(), prefs=gr.prefs())
    made.build_library()
    return made


def headless(blocks, connections=""):
    """A .grc file's content, from {name: (id, parameters)} and "from port to port, ..."."""
    options = {"id": "headless", "generate_options": "no_gui", "run_options": "run"}
    states = {"state": "enabled"}
    return {
        "options": {"parameters": options, "states": states},
        "blocks": [
            {"name": name, "id": kind, "parameters": parameters, "states": states}
            for name, (kind, parameters) in blocks.items()
        ],
        "connections": [wire.split() for wire in connections.split(",") if wire.strip()],
        "metadata": {"file_format": 1},
    }


def opened(content):
    flowgraph = platform().make_flow_graph()
    flowgraph.import_data(content)
    flowgraph.rewrite()
    flowgraph.validate()
    return flowgraph


def reasons(block):
    """Why GRC shows this block in red, apart from its ports."""
    return "\n".join(text for part, text in block.iter_error_messages() if not part.is_port)


def generated(content, folder):
    """The top block of the script that GRC writes."""
    flowgraph = opened(content)
    assert flowgraph.is_valid(), flowgraph.get_error_messages()
    platform().Generator(flowgraph, str(folder)).write()
    script = runpy.run_path(str(folder / "headless.py"))
    return type("Script", (script["headless"], Graph), {})()
