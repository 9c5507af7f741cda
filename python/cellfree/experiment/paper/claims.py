# SPDX-License-Identifier: GPL-3.0-or-later
"""What the paper claims, what this run gives, and the verdict that follows from the two."""

from typing import Any

from ...link.analysis import multiplications
from .study import ADAPTIVE, JAPSIC, PUBLISHED, TABLE_3_RECEIVERS, Study

TOLERANCE = 0.025
PRINTED_COUNTS = {
    "mmse": 568_000,
    "mmse-sic": 11_284_000,
    "japsic-theta": 38_000,
    "japsic-mu": 38_660,
    "uc": 2_660,
    "mf": 4_000,
}
Row = dict[str, Any]


def table_3(study: Study) -> list[Row]:
    counts = multiplications(aps=100, users=40, selected_aps=50, stages=10)
    return [
        {
            "scheme": scheme,
            "paper": printed,
            "formula": round(counts[scheme]),
            "timed_receiver": TABLE_3_RECEIVERS[scheme],
            "us_per_block": study.time_us[scheme],
        }
        for scheme, printed in PRINTED_COUNTS.items()
    ]


def claims(study: Study) -> list[Row]:
    return [*_figure_1_numbers(study), *_comparisons(study), *_costs(study)]


def _claim(claim: str, paper: str, ours: str, holds: bool, verdict: str = "holds") -> Row:
    return {
        "claim": claim,
        "paper": paper,
        "ours": ours,
        "verdict": verdict if holds else "does not hold",
    }


def _number(
    claim: str, paper: str, ours: float, kind: str = "", verdict: str = "reproduced"
) -> Row:
    shown = f"{ours:.1f} {kind}" if kind else f"{ours:.2f}"
    close = abs(ours / float(paper) - 1) <= TOLERANCE
    return {
        "claim": claim,
        "paper": paper,
        "ours": shown,
        "verdict": verdict if close else "not reproduced",
    }


def _figure_1_numbers(study: Study) -> list[Row]:
    sums = [
        ("MF sum SE", "112", "mf", "predicted"),
        ("MMSE sum SE", "199", "mmse", "predicted"),
        ("MMSE-SIC sum SE", "214", "mmse-sic", "predicted"),
        ("JAPSIC sum SE, by equation 8", "220", JAPSIC, "ideal"),
        ("JAPSIC sum SE, algorithm as printed", "220", PUBLISHED, "measured"),
        ("JAPSIC sum SE, serial schedule", "220", JAPSIC, "measured"),
    ]
    rows = [
        _number(
            claim,
            paper,
            study.sum_se(spec, kind),
            kind,
            "reproduced" + " as a bound" * (kind == "ideal"),
        )
        for claim, paper, spec, kind in sums
    ]
    for theta, paper in [("1e-2", "10.55"), ("1e-4", "43.20")]:
        aps = study.figure_1.find(f"japsic:theta={theta}").aps_selected
        assert aps is not None
        rows.append(_number(f"APs per user at theta = {theta}", paper, aps))
    return rows


def _comparisons(study: Study) -> list[Row]:
    def versus(claim: str, first: str, second: str, kind: str, least: float) -> Row:
        ratio = study.sum_se(first, kind) / study.sum_se(second, kind)
        return _claim(claim, "yes", f"{ratio:.3f} times, {kind}", ratio > least)

    counts = study.figure_1.find(PUBLISHED).counts()
    diverged = counts["diverged_blocks"] / counts["blocks"]
    point = {"snr_db": max(study.figure_2.plan.vary["snr_db"]), "estimate_error_db": -20}
    mmse_db = study.sinr_db("mmse", "measured", **point)
    leads = {kind: study.sinr_db(JAPSIC, kind, **point) - mmse_db for kind in ("measured", "ideal")}
    return [
        _claim(
            "The printed algorithm converges",
            "yes",
            f"diverges in {diverged:.0%} of blocks",
            diverged < 0.5,
        ),
        versus("JAPSIC beats MMSE", JAPSIC, "mmse", "measured", 1),
        versus("JAPSIC beats MMSE-SIC", JAPSIC, "mmse-sic", "predicted", 1),
        versus(
            "Serial JAPSIC on 10 APs far exceeds UC", "japsic:mu=10", "uc:mu=10", "measured", 1.5
        ),
        versus("Half of the APs come close to F-IC", JAPSIC, "f-ic", "ideal", 1 - TOLERANCE),
        _claim(
            "JAPSIC's SINR beats MMSE's at high SNR",
            "yes",
            f"{leads['measured']:+.1f} dB measured, {leads['ideal']:+.1f} dB ideal",
            max(leads.values()) > 0,
            "holds" if leads["measured"] > 0 else "holds only as a bound",
        ),
    ]


def _costs(study: Study) -> list[Row]:
    rows = table_3(study)
    agreeing = sum(round(row["formula"], -1) == row["paper"] for row in rows)
    time_share = study.time_us["japsic-mu"] / study.time_us["mmse-sic"]
    adaptation = study.figure_1.find(ADAPTIVE).adaptation() or {}
    cost = adaptation["multiplications"] + adaptation["search_multiplications"]
    se_share = study.sum_se(ADAPTIVE, "measured") / study.sum_se("mmse", "measured")
    cost_share = cost / (2 * 40 * 50 * 11)  # Mu = 50 and stages 0 to 10, counted the same way
    return [
        _claim(
            "Table III follows from its formulas",
            "6 counts",
            f"{agreeing} agree",
            agreeing == len(rows),
        ),
        _claim(
            "JAPSIC's cost against MMSE-SIC",
            "0.3%",
            f"{time_share:.0%} of its time",
            time_share < 0.01,
        ),
        _claim(
            "L and Mu can be adapted",
            "sketched",
            f"{se_share:.1%} of MMSE's measured SE at {cost_share:.0%} of the cost",
            se_share >= 0.97 and cost_share <= 0.5,
        ),
    ]
