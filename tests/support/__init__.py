# SPDX-License-Identifier: GPL-3.0-or-later
"""What the tests share. The helpers that most of them need are here by name."""

from .files import BUILD, PLUGIN, ROOT, outside_data
from .flowgraphs import Graph, block_tags, collected, tag, tags_of
from .networks import assert_close, transmit
from .processes import CELLFREE, bare, command, run_json, wait_until

__all__ = [
    "BUILD",
    "CELLFREE",
    "PLUGIN",
    "ROOT",
    "Graph",
    "assert_close",
    "bare",
    "block_tags",
    "collected",
    "command",
    "outside_data",
    "run_json",
    "tag",
    "tags_of",
    "transmit",
    "wait_until",
]
