# SPDX-License-Identifier: GPL-3.0-or-later
"""`cellfree paper`."""

import pytest
from gnuradio import cellfree

from support import command, run_json
from support.files import read_csv


@pytest.mark.timeout(400)
def test_the_quick_paper(tmp_path):
    report, _ = run_json("paper", "--quick", "--out", tmp_path, timeout=300)
    verdicts = {row["claim"]: row["verdict"] for row in report["claims"]}
    assert verdicts["MF sum SE"] == "not reproduced"
    assert verdicts["MMSE sum SE"] == verdicts["MMSE-SIC sum SE"] == "reproduced"
    assert verdicts["JAPSIC sum SE, by equation 8"] == "reproduced as a bound"
    assert (
        verdicts["The printed algorithm converges"]
        == verdicts["JAPSIC beats MMSE"]
        == "does not hold"
    )
    assert verdicts["Table III follows from its formulas"] == "holds"
    assert all(row["us_per_block"] > 0 for row in report["table_3"])
    for name in ("figure_1.png", "figure_2.pdf", "stages.png", "claims.csv", "report.md"):
        assert (tmp_path / name).stat().st_size > 500
    diverges = cellfree.cellfree_python.notices["diverged_blocks"]
    assert diverges in read_csv(tmp_path / "claims.csv")[0]["notes"]
    assert diverges.encode() in (tmp_path / "figure_1.png").read_bytes()
    # With the quick run's drops, the full one has nothing to add before it meets other points.
    full = command("paper", "--drops", report["drops"], "--out", tmp_path)
    assert (full.returncode, "holds another sweep" in full.stderr) == (2, True)
