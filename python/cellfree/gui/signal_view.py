# SPDX-License-Identifier: GPL-3.0-or-later
"""The widget of the dashboard for real signals."""

import math
import time
from collections import deque
from collections.abc import Sequence
from typing import Any

import numpy as np
import pmt
from numpy.typing import NDArray

from .. import cellfree_python as native
from ..link import status
from ..link.status import Entry
from ..model.modulation import gaussian
from ..model.network import Network
from .frame import Dashboard
from .panels import Constellation, History, set_title
from .qt import COLOURS, INK, QtCore, QtWidgets, pg

# Figures that are older than this are not shown.
STALE_S = 1.5
FADING_FRAMES = 4
MOST_CURVES = 8
AP_COLUMNS = {
    "AP": ("ap", "d"),
    "State": ("state", "s"),
    "Level\n(dBFS)": ("level_db", ".1f"),
    "SNR\n(dB)": ("snr_db", ".1f"),
    "Offset\n(Hz)": ("offset_hz", "+,.0f"),
    "Clock\n(ppm)": ("clock_ppm", "+.1f"),
    "Timing\n(ms)": ("timing_ms", "+.4f"),
    "Present": ("presence", ".0%"),
}
USER_COLUMNS = {
    "User": ("user", "d"),
    "Decoded\nSINR (dB)": ("decoded_sinr_db", ".1f"),
    "Predicted\nSINR (dB)": ("predicted_sinr_db", ".1f"),
    "EVM": ("evm", ".1%"),
    "BLER": ("bler", ".1%"),
    "Goodput\n(kbit/s)": ("goodput_kbit_s", ",.0f"),
    "Offset\n(Hz)": ("offset_hz", "+,.0f"),
}


class SignalView(Dashboard):
    def __init__(self, network: Network, messages: deque[Any]) -> None:
        super().__init__()
        self._network, self._messages = network, messages
        self._newest: dict[str, tuple[float, dict[str, Any]]] = {}  # By a key that marks its kind
        self.aps: list[Entry] = []
        self.users: list[Entry] = []
        self.problems: list[str] = []
        self.notice_sources.append(self.problems.copy)

        self.user = QtWidgets.QSpinBox(prefix="Constellation of user ", maximum=network.users - 1)
        self.ap_table, self.user_table = _Table(AP_COLUMNS), _Table(USER_COLUMNS)
        self.constellation = FadingConstellation()
        self._kind = "decoded" if network.coding else "predicted"
        self._curves = min(network.users, MOST_CURVES)
        marks = (f"<font color={COLOURS[k]}>━</font> {k}" for k in range(self._curves))
        title = f"SINR, {self._kind}, of user {' '.join(marks)}"
        self._history = History(self._curves, title, "SINR (dB)")
        grid = QtWidgets.QGridLayout(self)
        grid.addWidget(self.ap_table, 0, 0)
        grid.addWidget(self.user_table, 0, 1)
        grid.addWidget(self._history.widget, 1, 0, 2, 1)
        grid.addWidget(self.user, 1, 1, QtCore.Qt.AlignLeft)
        grid.addWidget(self.constellation.widget, 2, 1)
        grid.addWidget(self.notices, 3, 0, 1, 2)
        grid.setRowStretch(0, 2)
        grid.setRowStretch(2, 3)
        self.user.valueChanged.connect(self.constellation.clear)

    def refresh(self) -> None:
        now_s, fresh = time.monotonic(), False
        for message in [self._messages.popleft() for _ in range(len(self._messages))]:
            fields = pmt.to_python(message)
            for kind in ("aps", "symbols"):
                if isinstance(fields, dict) and kind in fields:
                    self._newest[kind] = now_s, fields
                    fresh |= kind == "symbols"
        recent = {kind: new for kind, (at, new) in self._newest.items() if now_s - at < STALE_S}
        radios = status.ap_entries(recent["aps"]) if "aps" in recent else []
        probed = recent.get("symbols")
        self.aps, self.users = self._ap_rows(radios, probed), self._user_rows(radios, probed)
        self.problems[:] = status.problems(self._network, radios, self.users)
        if not recent:
            self.problems[:] = ["no samples are coming; check the radios, or the APs' fronthaul"]
        self.ap_table.fill(self.aps)
        self.user_table.fill(self.users)
        shown = [user[f"{self._kind}_sinr_db"] for user in self.users[: self._curves]]
        self._history.draw([(np.nan if db is None else db, np.nan) for db in shown], now_s)
        if fresh or not probed:
            self._show_constellation(probed)

    def _ap_rows(self, radios: list[Entry], probed: dict[str, Any] | None) -> list[Entry]:
        rows = {ap["ap"]: dict(ap) for ap in radios}
        starts = [ap["start_s"] for ap in radios if ap["start_s"] is not None]
        for row in rows.values():
            row["state"] = "locked" if row["is_locked"] else "searching"
            if row["out_of_range_hz"] is not None and not row["is_locked"]:
                row |= {"state": "out of range", "offset_hz": row["out_of_range_hz"]}
            if row["start_s"] is not None:
                row["timing_ms"] = 1e3 * (row["start_s"] - starts[0])
        for ap, presence in enumerate(probed["ap_presence"] if probed else ()):
            # Behind the fronthaul there are only its blocks, whose noise is 1.
            snr_db = _decibels(probed["ap_power"][ap] - 1) if probed else None
            remote = {"ap": ap, "state": "remote" if presence else "absent", "snr_db": snr_db}
            rows.setdefault(ap, remote)["presence"] = presence
        return [rows[ap] for ap in sorted(rows)]

    def _user_rows(self, radios: list[Entry], probed: dict[str, Any] | None) -> list[Entry]:
        rows = status.user_entries(self._network, probed)
        for user, row in enumerate(rows):
            # A prediction knows nothing of the faults that keep a user from being decoded.
            is_believed = row["evm"] is not None or not self._network.coding
            predicted = probed["user_predicted_sinr"][user] if probed and is_believed else 0
            row["predicted_sinr_db"] = _decibels(predicted)
            row["goodput_kbit_s"] = row["goodput_bit_s"] and row["goodput_bit_s"] / 1e3
            row["offset_hz"] = status.user_offset_hz(radios, user)
        return rows

    def _show_constellation(self, probed: dict[str, Any] | None) -> None:
        user, network = self.user.value(), self._network
        symbols = probed["symbols"][user :: network.users] if probed else np.empty(0, np.complex64)
        points = np.empty(0, np.complex64)
        if network.coding and probed and "user_mcs" in probed:
            bits = native.mcs_tables[network.coding.mcs_table][round(probed["user_mcs"][user])][0]
            points = native.constellation_points(["qpsk" if bits == 2 else f"qam{2**bits}"])[0]
        elif not (network.coding or gaussian(network.modulation)):
            points = network.points(user)
        self.constellation.add(symbols, points, user)


class FadingConstellation(Constellation):
    """The last few frames, each paler than the next, and crosses where the points should be."""

    def __init__(self) -> None:
        super().__init__()
        self.frames: deque[NDArray[np.complex64]] = deque(maxlen=FADING_FRAMES)
        self._layers = [
            self._points,
            *(pg.ScatterPlotItem(size=4, pen=None) for _ in range(1, FADING_FRAMES)),
        ]
        self.reference = pg.ScatterPlotItem(symbol="+", size=14, pen=None, brush=INK)
        for item in [*self._layers[1:], self.reference]:
            self.widget.addItem(item)

    def clear(self, *_: object) -> None:
        self.frames.clear()

    def add(self, symbols: NDArray[np.complex64], points: NDArray[np.complex64], user: int) -> None:
        self.frames.appendleft(symbols[np.isfinite(symbols)])
        colour = COLOURS[user % MOST_CURVES]
        for age, layer in enumerate(self._layers):
            shown = self.frames[age] if age < len(self.frames) else symbols[:0]
            layer.setData(shown.real, shown.imag, brush=f"{colour}{255 >> age:02x}")
        self.reference.setData(points.real, points.imag)
        set_title(self.widget, f"User {user}")


class _Table(QtWidgets.QTableWidget):
    def __init__(self, columns: dict[str, tuple[str, str]]) -> None:
        super().__init__(0, len(columns))
        self._columns = list(columns.values())
        self.setHorizontalHeaderLabels(columns)
        self.horizontalHeader().setSectionResizeMode(QtWidgets.QHeaderView.Stretch)
        self.verticalHeader().hide()
        self.setEditTriggers(QtWidgets.QAbstractItemView.NoEditTriggers)
        self.setMinimumWidth(560)

    def fill(self, rows: Sequence[Entry]) -> None:
        self.setRowCount(len(rows))
        # Only the rows in sight, since a network may have thousands.
        first = max(self.rowAt(0), 0)
        for index, row in enumerate(rows[first : first + 50], first):
            for column, (key, form) in enumerate(self._columns):
                text = "" if row.get(key) is None else format(row[key], form)
                cell = QtWidgets.QTableWidgetItem(text)
                cell.setTextAlignment(QtCore.Qt.AlignRight | QtCore.Qt.AlignVCenter)
                self.setItem(index, column, cell)


def _decibels(power: float) -> float | None:
    return 10 * math.log10(power) if power > 0 else None
