# SPDX-License-Identifier: GPL-3.0-or-later
"""The meters of a running link, on standard error."""

import contextlib
import os
import sys
import time

import numpy as np
from numpy.typing import ArrayLike

from .. import cellfree_python as native
from ..flowgraph.link import Branch, Link
from ..link.report import sends_qam
from .output import number, say, table

BAR_RANGE_DB = (-10, 30)
BAR_RANGE_MCS = (0, 28)
LOG_PERIOD_S = 2.0


class LiveMeters:
    """Redraws a panel on a terminal; elsewhere it writes a line now and then."""

    def __init__(self, link: Link, blocks: int) -> None:
        self._link = link
        self._se = "Gaussian SE" if sends_qam(link.network) else "sum SE"
        self._of_total = f" of {blocks:,}" if blocks else ""
        self._redraws = sys.stderr.isatty() and os.environ.get("TERM") != "dumb"
        self._levels = "▁▂▃▄▅▆▇█" if "utf" in sys.stderr.encoding.lower() else "_.:-=+*#"
        self._lines_shown = 0
        self._next_log_time = 0.0
        self._said: set[str] = set()

    def update(self) -> None:
        self._say_notices()
        if not self._link.blocks_done():
            return
        if self._redraws:
            with contextlib.suppress(OSError):  # The terminal may have gone.
                self._draw()
        elif time.monotonic() >= self._next_log_time:
            self._next_log_time = time.monotonic() + LOG_PERIOD_S
            say(self._log_line())

    def close(self) -> None:
        self._say_notices()
        self._show([])

    def _say_notices(self) -> None:
        for notice in self._link.notices():
            if notice not in self._said:
                self._said.add(notice)
                self._show([])
                say(f"note: {notice}")

    def _progress(self) -> str:
        link, rate = self._link, self._link.blocks_per_second()
        return (
            f"block {link.blocks_done():,}{self._of_total}, "
            f"{rate:,.{0 if rate >= 10 else 1}f} blocks/s"
        )

    def _log_line(self) -> str:
        parts = [self._progress()]
        for branch in self._link.branches:
            means = map(branch.figures, ["achieved", "measured", "predicted"])
            if mean := next(filter(None, means), None):
                carried = "".join(f"{name} {cell}, " for name, cell in _carried(branch).items())
                parts.append(
                    f"{branch.spec.text} {carried}{mean.kind} {self._se} {mean.sum_se:.1f} "
                    f"bit/s/Hz, median SINR {np.median(mean.sinr_db):.1f} dB"
                )
        return "; ".join(parts)

    def _draw(self) -> None:
        columns, height = os.get_terminal_size(sys.stderr.fileno())
        columns, height = columns or 80, height or 24
        rows = [[f"{self._se}, bit/s/Hz", "measured now", "measured mean", "predicted mean"]]
        rows[0] += ["achieved mean"] * (has_downlink := bool(self._link.network.tau_d))
        bars = []
        for branch in self._link.branches:
            now = branch.latest("measured")
            shown = [now, branch.figures("measured"), branch.figures("predicted")]
            shown += [branch.figures("achieved")] * has_downlink
            rows.append([branch.spec.text, *(number(f.sum_se if f else None) for f in shown)])
            now = now or branch.latest("predicted") or branch.latest("ideal")
            bars.append(self._bars(branch.spec.text, now, columns))
        low, high = BAR_RANGE_DB
        legend = f"SINR now: a bar per user, {low} to {high} dB, then the median"
        lines = [self._progress(), "", *table(rows), "", legend, *table(bars)]
        lines[2:2] = self._carried_lines(columns)
        # A panel that wraps or scrolls could not be erased.
        self._show([line[: columns - 1] for line in lines[: height - 1]])

    def _bars(self, name: str, figures: native.Figures | None, columns: int) -> list[str]:
        if figures is None:
            return [name, "", "", ""]
        bars = self._bar_chart(figures.sinr_db, BAR_RANGE_DB, columns)
        return [name, bars, f"{np.median(figures.sinr_db):5.1f} dB", figures.kind]

    def _carried_lines(self, columns: int) -> list[str]:
        rows: list[list[str]] = []
        bars = []
        for branch in self._link.branches:
            if carried := _carried(branch):
                rows = rows or [["", *carried]]
                rows.append([branch.spec.text, *carried.values()])
            if carried and branch.decoder:
                mcs = branch.decoder.latest()["user_mcs"]
                bars.append([branch.spec.text, self._bar_chart(mcs, BAR_RANGE_MCS, columns)])
        legend = "MCS now: a bar per user, {} to {}".format(*BAR_RANGE_MCS)
        return [*table(rows), ""] * bool(rows) + [legend, *table(bars), ""] * bool(bars)

    def _bar_chart(self, by_user: ArrayLike, span: tuple[int, int], columns: int) -> str:
        room = max(columns - 28 - max(len(b.spec.text) for b in self._link.branches), 1)
        # With more users than columns, a bar shows the mean of a few.
        groups = np.array_split(by_user, min(room, np.size(by_user)))
        heights = np.interp([group.mean() for group in groups], span, (0, len(self._levels) - 1))
        return "".join(self._levels[round(height)] for height in heights)

    def _show(self, lines: list[str]) -> None:
        erase = f"\x1b[{self._lines_shown}F\x1b[J" if self._lines_shown else ""
        sys.stderr.write(erase + "".join(f"{line}\n" for line in lines))
        sys.stderr.flush()
        self._lines_shown = len(lines)


def _carried(branch: Branch) -> dict[str, str]:
    """What a constellation carries, by heading. With coding, some figures are the last slot's."""
    if (rates := branch.rates())["llr_rate_ceiling"]:
        return {
            "mean LLR rate": number(rates["llr_rate"]),
            "ceiling": number(rates["llr_rate_ceiling"]),
        }
    mean = branch.delivery()
    if mean is None:
        return {}
    now = branch.decoder.latest()
    return {
        "goodput now": number(now["goodput"]),
        "mean goodput": number(mean["goodput"]),
        "BLER": f"{mean['bler']:.3f}",
        "MCS": f"{min(now['user_mcs']):.0f} to {max(now['user_mcs']):.0f}",
        "passes": number(mean["passes"]),
    }
