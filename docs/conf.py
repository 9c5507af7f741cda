# SPDX-License-Identifier: GPL-3.0-or-later
"""Sphinx's settings. What only the site needs is added here, so the pages stay plain Markdown."""

import re
import runpy
import shutil
from pathlib import Path
from typing import Any

from gnuradio import cellfree
from sphinx.application import Sphinx
from sphinx.ext.napoleon import GoogleDocstring
from sphinx.util import logging

project = "gr-cellfree"
author = copyright = "The gr-cellfree contributors"
release = cellfree.__version__

extensions = ["myst_parser", "sphinx.ext.autodoc"]
root_doc = "README"
html_theme = "furo"
html_title = f"{project} {release}"

myst_enable_extensions = ["dollarmath"]
myst_fence_as_directive = ["math"]
myst_heading_anchors = 3
smartquotes = False

default_role = "literal"
add_module_names = False
autodoc_typehints = "none"
autodoc_member_order = "groupwise"
autodoc_default_options = {
    "members": True,
    "undoc-members": True,
    "exclude-members": "post",
    # Members are shown up to these base classes, which are not ours.
    "inherited-members": "block,basic_block,sync_block,hier_block2,BaseException",
}


def refresh_reference(app: Sphinx) -> None:
    """The warning fails the build once, so CI notices a page that was not committed."""
    for path in runpy.run_path(str(app.confdir / "generate.py"))["refresh"]():
        logging.getLogger(__name__).warning(f"{path} was out of date; commit its new text")


def add_navigation(app: Sphinx, page: str, source: list[str]) -> None:
    """Makes a toctree from the links under each heading of the table of contents."""
    if page == root_doc:
        for section in source[0].split("\n## ")[1:]:
            links = "\n".join(re.findall(r"\]\((.+?)\.md\)", section))
            caption = section.splitlines()[0]
            source[0] += f"\n```{{toctree}}\n:hidden:\n:caption: {caption}\n\n{links}\n```\n"


def drop_pybind_types(*event: Any) -> tuple[str | None, None]:
    """pybind11's signatures name `self`, and give nearly every argument the type `object`."""
    signature = event[-2]
    return signature and re.sub(r"self: [\w.]+(, )?|: [\w.']+", "", signature), None


def convert_docstring(*event: Any) -> None:
    """Docstrings are plain text: |x| is a magnitude, and an indented paragraph is a formula."""
    lines = event[-1]
    escaped = (line if line.startswith(" ") else line.replace("|", "\\|") for line in lines)
    text = re.sub(r":\n\n(?= )", "::\n\n", "\n".join(escaped))
    # For a property, Napoleon would take all before the first colon to be its type.
    lines[:] = GoogleDocstring(text, what="function").lines()


def add_index_page(app: Sphinx, error: Exception | None) -> None:
    if not error:
        shutil.copy(Path(app.outdir, f"{root_doc}.html"), Path(app.outdir, "index.html"))


def setup(app: Sphinx) -> None:
    app.connect("builder-inited", refresh_reference)
    app.connect("source-read", add_navigation)
    app.connect("autodoc-process-signature", drop_pybind_types)
    app.connect("autodoc-process-docstring", convert_docstring)
    app.connect("build-finished", add_index_page)
