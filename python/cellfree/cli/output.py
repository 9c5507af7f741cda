# SPDX-License-Identifier: GPL-3.0-or-later
"""Tables, JSON and one-line messages."""

import json
import statistics
import sys
from collections.abc import Mapping, Sequence
from typing import Any, TextIO

import numpy as np

from ..experiment.sweep.series import QUANTILE_LEVELS
from ..link.report import COSTS, IDEAL_CAPTION, POWER_FIGURES
from ..model.notes import printable, sentence

INTERRUPTED = 130
USERS_PER_ROW, MOST_LISTED_USERS = 20, 100
COST_FOOTNOTE = (
    "Multiplications (in the combiner) and fronthaul are complex values per data symbol."
)


IDEAL_FOOTNOTE = sentence(IDEAL_CAPTION)
Labelled = Sequence[tuple[list[str], dict[str, Any]]]
"""Each receiver's labels, and its report or sweep summary."""


def say(message: str) -> None:
    """One line on standard error, whatever the message quotes."""
    print(f"cellfree: {printable(message)}\n", end="", file=sys.stderr, flush=True)


def write_json(report: dict[str, Any], out: TextIO) -> None:
    print(json.dumps(report, allow_nan=False), file=out)


def number(value: float | None, decimals: int = 1) -> str:
    return "-" if value is None else f"{value:,.{decimals}f}"


def describe_rate(counts: dict[str, Any]) -> str:
    rate = counts["bits_per_second"]
    return (
        f"{number(counts['bits_per_sample'], 2)} bits per sample, "
        f"{number(rate and rate / 1e6)} Mbit/s"
    )


def describe_adaptation(report: dict[str, Any]) -> str:
    chosen = report["adaptation"]
    choice = ", ".join(
        f"{key} {chosen[key]:.3g}" for key in ("mu", "theta", "stages") if key in chosen
    )
    missed = report["counts"].get("unreached_blocks", 0) / max(report["counts"]["blocks"], 1)
    return (
        f"{choice}; {chosen['multiplications']:,.0f} multiplications per symbol, and "
        f"{chosen['search_multiplications']:,.0f} to search"
        + (f"; target out of reach in {missed:.0%} of blocks." if missed else ".")
    )


def error_table(
    rows: Sequence[tuple[list[str], dict[str, Any] | None]], labels: list[str]
) -> list[str]:
    """Lines for the receivers that carry bits, from each one's labels and error figures."""
    lines = [
        [
            *names,
            f"{e['ber']:.2e}",
            f"{e['bit_errors']:,} of {e['bits']:,}",
            f"{e['implied_ber']:.2e}",
            f"{e['ser']:.2e}",
            f"{e['evm']:.1%}",
        ]
        for names, e in rows
        if e and e["bits"]
    ]
    header = [*labels, "BER", "bit errors", "LLRs imply", "SER", "EVM"]
    return ["", *table([header, *lines], left=len(labels))] if lines else []


def ap_power_table(rows: Labelled, labels: list[str]) -> list[str]:
    """Lines for the precoders. In a sweep each figure is a mean over the drops."""
    lines = [
        [*names, *(f"{value:.4g}" for value in map(report.get, POWER_FIGURES))]
        for names, report in rows
        if report.get(POWER_FIGURES[0]) is not None
    ]
    header = [*labels, "mW per AP", "at the busiest AP", "highest in a block"]
    return ["", *table([header, *lines], left=len(labels))] if lines else []


def carried_tables(rows: Labelled, labels: list[str]) -> list[str]:
    """What the constellations carry, to stand above the SE. Gaussian symbols give no lines."""
    return _llr_rate_table(rows, labels) + _goodput_table(rows, labels)


def cost_footnotes(reports: Sequence[dict[str, Any]]) -> list[str]:
    # A run that ended before its first block knows no costs at all.
    unknown = any(r["counts"]["blocks"] and r[key] is None for r in reports for key in COSTS)
    return [COST_FOOTNOTE] + ["The APs and costs of your own receivers are not known."] * unknown


def _llr_rate_table(rows: Labelled, labels: list[str]) -> list[str]:
    cells = [(names, _llr_rate_cells(r)) for names, r in rows if r["llr_rate_ceiling"] is not None]
    return [*_labelled_table(cells, labels), ""] if cells else []


def _llr_rate_cells(report: dict[str, Any]) -> dict[str, str]:
    spread, quantiles = {}, [None, None]
    if "llr_rate_ci95" in report:
        spread = {"±": number(half_width(report["llr_rate_ci95"]))}
        quantiles = [report[f"user_llr_rate_{name}"] for name in QUANTILE_LEVELS]
    elif report["user_llr_rate"]:
        quantiles = np.quantile(report["user_llr_rate"], [*QUANTILE_LEVELS.values()]).tolist()
    return {
        "sum LLR rate": number(report["llr_rate"]),
        **spread,
        "ceiling": number(report["llr_rate_ceiling"]),
        "5 % user": number(quantiles[0], 2),
        "median user": number(quantiles[1], 2),
    }


def _labelled_table(cells: list[tuple[list[str], dict[str, str]]], labels: list[str]) -> list[str]:
    lines = [[*names, *row.values()] for names, row in cells]
    return table([[*labels, *cells[0][1]], *lines], left=len(labels))


def _goodput_table(rows: Labelled, labels: list[str]) -> list[str]:
    coded = [(names, report) for names, report in rows if report["goodput"] is not None]
    if not coded:
        return []
    cells = [(names, _goodput_cells(report)) for names, report in coded]
    footnotes = [
        "Goodput is the payload that passed its CRC, in bit/s/Hz, summed over the users.",
        "BLER and block errors count first transmissions; lost blocks never passed.",
    ]
    if warm_up := max(report["warm_up_slots"] for _, report in coded):
        footnotes.append(f"Goodput, BLER and SE leave out adaptation's first {warm_up} slots.")
    return [*_labelled_table(cells, labels), *footnotes, ""]


def _goodput_cells(report: dict[str, Any]) -> dict[str, str]:
    spread = {"±": number(half_width(report["goodput_ci95"]))} if "goodput_ci95" in report else {}
    return {
        "goodput": number(report["goodput"]),
        **spread,
        "BLER": f"{report['bler']:.3g}",
        "block errors": f"{report['block_errors']:,} of {report['transport_blocks']:,}",
        "lost": f"{report['lost_blocks']:,}",
        "mean MCS": number(statistics.fmean(report["user_mcs"])),
        "passes": number(report["passes"]),
    }


def mcs_table(reports: Sequence[dict[str, Any]]) -> list[str]:
    """Each user's mean MCS with each coded receiver, in rows of a few users."""
    coded = [report for report in reports if report["user_mcs"]]
    if not coded:
        return []
    users = len(coded[0]["user_mcs"])
    rows = []
    for first in range(0, min(users, MOST_LISTED_USERS), USERS_PER_ROW):
        shown = range(first, min(first + USERS_PER_ROW, users))
        rows.append(["MCS of user", " ".join(f"{user:2}" for user in shown)])
        for report in coded:
            rows.append([report["spec"], " ".join(f"{report['user_mcs'][k]:2.0f}" for k in shown)])
    rest = ["--json has the other users."] if users > MOST_LISTED_USERS else []
    return ["", *table(rows, left=2), *rest]


def half_width(interval: Sequence[float] | None) -> float | None:
    return None if interval is None else (interval[1] - interval[0]) / 2


def table(rows: Sequence[Sequence[str]], left: int = 1) -> list[str]:
    """Lines with the first `left` columns aligned left and the others right."""
    rows = [[*map(printable, row)] for row in rows]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [
        "   ".join(
            [*map(str.ljust, row[:left], widths), *map(str.rjust, row[left:], widths[left:])]
        ).rstrip()
        for row in rows
    ]


def ap_table(aps: Sequence[Mapping[str, Any]]) -> list[str]:
    """From a front end's status. The figures are those of the end."""
    rows = [["AP", "slots", "locks", "level (dB)", "SNR (dB)", "offset (Hz)", "clock (ppm)"]]
    for ap in aps:
        figures = [number(ap[key]) for key in ("level_db", "snr_db", "offset_hz", "clock_ppm")]
        rows.append([str(ap["ap"]), f"{ap['slots']:,}", f"{ap['locks']:,}", *figures])
    return table(rows)
