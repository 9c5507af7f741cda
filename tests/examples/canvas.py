# SPDX-License-Identifier: GPL-3.0-or-later
"""Prints, for each .grc file, the boxes of each block with its ports, and of its comment."""

import json
import sys
from unittest import mock

import gi

gi.require_version("Gtk", "3.0")
gi.require_version("PangoCairo", "1.0")


def boxes(paths):
    from gi.repository import Gtk
    from gnuradio import gr
    from gnuradio.grc.gui.Platform import Platform

    # isort: split
    from gnuradio.grc.gui import Actions

    application = Gtk.Application()
    application.set_default()
    for action in vars(Actions).values():
        if isinstance(action, Actions.Action) and action.preference_name:
            action.set_active(bool(action.default))
    platform = Platform(version=gr.version(), prefs=gr.prefs(), install_prefix=gr.prefix())
    platform.build_library()
    for path in paths:
        with mock.patch("gnuradio.grc.gui.canvas.flowgraph._ContextMenu"):  # It needs a window.
            flowgraph = platform.make_flow_graph()
        flowgraph.import_data(platform.parse_flow_graph(path))
        flowgraph.update()
        yield {block.name: block.get_extents() for block in flowgraph.blocks} | {
            f"comment on {block.name}": block.get_extents_comment()
            for block in flowgraph.blocks
            if block.comment
        }


if __name__ == "__main__":
    print(json.dumps(list(boxes(sys.argv[1:]))))
