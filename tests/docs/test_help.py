# SPDX-License-Identifier: GPL-3.0-or-later
"""What `help()` prints."""

import inspect
import pydoc

import pytest
from gnuradio import cellfree

# pybind11 writes its signatures on one line, with every type's full path.
LONGEST_LINE = 220


@pytest.mark.parametrize("name", sorted({*cellfree.__all__} - {"__version__"}))
def test_help_has_no_long_line(name):
    text = pydoc.plain(pydoc.render_doc(getattr(cellfree, name)))
    ours = [line for line in text.splitlines() if "(self: gnuradio.gr." not in line]
    assert [line for line in ours if len(line) > LONGEST_LINE] == []


@pytest.mark.parametrize("thing", [cellfree.Scenario, cellfree.Network.from_gains, cellfree.sweep])
def test_a_wrapped_signature_says_what_the_plain_one_does(thing):
    wrapped = inspect.signature(thing)
    assert len(str(wrapped).splitlines()) > len(wrapped.parameters)
    assert "".join(str(wrapped).split()) == "".join(inspect.Signature.__str__(wrapped).split())
