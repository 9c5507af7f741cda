# SPDX-License-Identifier: GPL-3.0-or-later
"""The notebook runs, and holds the results of a whole run."""

import json

from gnuradio import cellfree
from gnuradio.cellfree.link import uatf

from support import ROOT


def code_cells():
    cells = json.loads((ROOT / "examples" / "idea_to_figure.ipynb").read_text())["cells"]
    return [cell for cell in cells if cell["cell_type"] == "code"]


def test_it_was_executed_in_order_and_ends_with_a_picture():
    cells = code_cells()
    assert [cell["execution_count"] for cell in cells] == [*range(1, len(cells) + 1)]
    assert {out["output_type"] for cell in cells for out in cell["outputs"]} == {"execute_result"}
    assert "image/png" in cells[-1]["outputs"][0]["data"]


def test_it_still_runs_on_a_small_network(tmp_path, monkeypatch):
    sweep, load = cellfree.sweep, cellfree.load_scenario
    small = {"aps": 9, "users": 5, "tau_p": 3, "side_m": 300}
    monkeypatch.setattr(
        cellfree, "sweep", lambda *a, **k: sweep(*a, **k | {"drops": 2, "workers": 1})
    )
    monkeypatch.setattr(cellfree, "load_scenario", lambda *a, **k: load(*a, **k | small))
    monkeypatch.setattr(uatf, "AMPLE_BLOCKS", uatf.LEAST_BLOCKS)
    monkeypatch.chdir(tmp_path)
    exec("\n".join("".join(cell["source"]) for cell in code_cells()), {})
    assert (tmp_path / "power_rule.pdf").read_bytes().startswith(b"%PDF")
