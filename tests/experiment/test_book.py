# SPDX-License-Identifier: GPL-3.0-or-later
"""`cellfree book`."""

import json

from gnuradio.cellfree.link import uatf
from gnuradio.cellfree.link.downlink import planning

from support.files import read_csv
from support.processes import printed


def test_the_quick_book_ranks_the_receivers_as_the_textbook_does(
    tmp_path, monkeypatch, without_plots
):
    monkeypatch.setattr(uatf, "AMPLE_BLOCKS", uatf.LEAST_BLOCKS)
    monkeypatch.setattr(planning, "AMPLE_BLOCKS", planning.LEAST_BLOCKS)
    report = json.loads(
        printed("book", "--quick", "--drops=2", "--workers=1", "--out", tmp_path, "--json")
    )
    curves = {(row["figure"], row["curve"]): row for row in report["curves"]}
    se = {key: row["user_se"] for key, row in curves.items()}
    assert (
        se["centralised", "MMSE, all APs"] > se["centralised", "P-MMSE"] > se["centralised", "MR"]
    )
    assert se["distributed", "LP-MMSE"] > se["distributed", "LP-MMSE without LSFD"]
    assert se["cellular", "Centralised, P-MMSE"] > se["cellular", "Small cells, L-MMSE"]
    fair, full = curves["power_control", "Max-min"], curves["power_control", "Full power"]
    assert fair["user_se_p5"] > full["user_se_p5"]
    assert {fair["kind"], curves["distributed", "MR"]["kind"]} == {"uatf"}
    assert se["downlink_distributed", "LP-MMSE"] > se["downlink_distributed", "MR"]
    assert se["downlink_genie", "MR"] > se["downlink_distributed", "MR"]
    assert se["downlink_power", "Largest sum SE"] > se["downlink_power", "Fractional"]
    assert curves["downlink_centralised", "JAPSIC"]["kind"] == "hardening"
    assert len(read_csv(tmp_path / "curves.csv")) == len(report["curves"])
    for name in ("centralised.pdf", "distributed.png", "power_control.pdf", "downlink_genie.png"):
        assert (tmp_path / name).stat().st_size > 5000
