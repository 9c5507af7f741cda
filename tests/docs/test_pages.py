# SPDX-License-Identifier: GPL-3.0-or-later
"""The manual's code runs, and its links and key tables are true."""

import re

import pytest
from gnuradio import cellfree

from support import ROOT

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_code_runs_and_links_resolve(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = page.read_text()
    for code in re.findall(r"```python\n(.*?)```", text, re.DOTALL):
        exec(code, {"__name__": "__main__"})
    assert not re.search(r"\n\n\|.*\n(?!\| ?-)", text), "a table has no header"
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text):
        linked = page.parent / target if target else page
        assert linked.exists()
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", linked.read_text())
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_every_scenario_key_is_documented():
    documented = re.findall(r"(?m)^\| `(\w+)` \|", (ROOT / "docs/how-to/scenarios.md").read_text())
    assert set(cellfree.Scenario.keys()) <= set(documented)
