# SPDX-License-Identifier: GPL-3.0-or-later
"""The manual's examples run, and its links and tables work in a clone."""

import functools
import re
import shlex
from pathlib import Path

import pytest
from gnuradio import cellfree
from gnuradio.cellfree import cli
from gnuradio.cellfree.cli.options import LinkOptions

from support import ROOT, command

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
# Added to the commands that are run, to keep them short.
SHORT = {"run": ["--blocks", "4"], "replay": [], "keys": []}
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))


def cellfree_commands(script):
    for line in script.replace("\\\n", "").splitlines():
        plain = line.replace("./dev run", "cellfree run").removeprefix("./dev exec ")
        if plain.startswith("cellfree "):
            yield shlex.split(plain.removesuffix("&"), comments=True)[1:]


def try_command(args):
    """Those that need a window, other processes or minutes are only checked for mistakes."""
    if args[0] in SHORT and "--gui" not in args:
        done = command(*args, *SHORT[args[0]])
        assert done.returncode == 0, f"{args}: {done.stderr}"
    elif getattr(parsed := cli._parser().parse_args(args), "scenario", None):
        for plugin in getattr(parsed, "plugin", ()):
            cellfree.load_plugin(plugin if Path(plugin).exists() else ROOT / plugin)
        LinkOptions.from_args(parsed).specs()


@each_page
def test_the_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(cellfree, "sweep", functools.partial(cellfree.sweep, workers=1))
    for language, code in re.findall(r"(?ms)^```(\S*)\n(.*?)^```", page.read_text()):
        assert language, "a code block has no language"
        if named := re.match(r"# (\w+\.\w+)\n", code):
            Path(named[1]).write_text(code)
        elif language == "python":
            exec(code, {"__name__": "__main__"})
        elif language == "sh":
            for args in cellfree_commands(code):
                try_command(args)


@each_page
def test_links_resolve_and_tables_have_headers(page):
    text = page.read_text()
    assert not re.search(r"\n\n\|.*\n(?!\| ?-)", text), "a table has no header"
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text):
        linked = page.parent / target if target else page
        assert linked.exists()
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", linked.read_text())
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_every_example_is_listed():
    listed = (ROOT / "docs/getting-started/examples.md").read_text()
    folder = ROOT / "examples"
    examples = [
        path for kind in ("grc", "py", "yaml", "ipynb") for path in folder.rglob(f"*.{kind}")
    ]
    written = [path for path in examples if not path.name.startswith("cellfree_")]  # Not by GRC
    assert written
    assert [path for path in written if f"`{path.relative_to(folder)}`" not in listed] == []
