# SPDX-License-Identifier: GPL-3.0-or-later
"""The dashboard's plots."""

from collections import deque
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import pmt
from numpy.typing import NDArray

from .. import cellfree_python as native
from ..link.report import sends_qam
from ..model.network import Network
from .qt import COLOURS, INK, QtCore, pg, plot

HISTORY_S = 20
MAX_CONSTELLATION_POINTS = 400
SYMBOLS = ["o", "s", "d", "t1", "t", "+", "star", "x"]


def best_figures(snapshot: native.Snapshot) -> native.Figures:
    return snapshot.measured if snapshot.measured.blocks else snapshot.predicted


def se_name(snapshot: native.Snapshot) -> str:
    """A constellation carries less than the SE, so the name says what would carry it."""
    return "Gaussian SE" if sends_qam(Network(snapshot.network)) else "Sum SE"


def _measured_se(snapshot: native.Snapshot) -> float:
    return snapshot.measured.sum_se if snapshot.measured.blocks else np.nan


def last_slot(snapshot: native.Snapshot) -> dict[str, Any]:
    """A coded receiver's newest report. It is empty for a receiver that decodes nothing."""
    return dict(pmt.to_python(snapshot.reports[-1])) if snapshot.reports else {}


def recent_mean(snapshot: native.Snapshot, figure: str) -> float | None:
    """Over the slots whose reports the probe has kept."""
    key = pmt.intern(figure)
    values = [pmt.to_double(pmt.dict_ref(report, key, pmt.PMT_NIL)) for report in snapshot.reports]
    return float(np.mean(values)) if values else None


class NetworkMap:
    """APs, users, and the links that are selected for one user."""

    def __init__(self, choose_user: Callable[[int], None]) -> None:
        self.widget = plot("", "x (m)", "y (m)")
        self.widget.setAspectLocked()
        self._links = self.widget.plot(connect="pairs")
        self._aps, self._selected, self._users, self._chosen = (
            pg.ScatterPlotItem() for _ in range(4)
        )
        for item in (self._aps, self._selected, self._users, self._chosen):
            self.widget.addItem(item)
        self._network: native.NetworkBase | None = None
        self._choose_user = choose_user
        self.widget.scene().sigMouseClicked.connect(self._clicked)

    def show(self, snapshot: native.Snapshot, user: int, colour: str) -> None:
        aps, users = snapshot.network.ap_xyz_m, snapshot.network.user_xyz_m
        if aps is None or users is None:
            set_title(self.widget, "This network has no positions")
            return
        size = float(np.clip(110 / np.sqrt(len(aps)), 3, 11))
        if snapshot.network is not self._network:
            self._network = snapshot.network
            self._aps.setData(pos=aps[:, :2], symbol="t1", size=size, pen="#888888", brush="w")
            self._users.setData(pos=users[:, :2], size=size * 0.75, pen=None, brush=INK)
            set_title(self.widget, "△ APs, ● users: click a user")
        link_aps = snapshot.network.link_aps
        ends = (aps if link_aps is None else aps[link_aps[:, user]])[
            snapshot.selected[user] > 0, :2
        ]
        self._selected.setData(pos=ends, symbol="t1", size=size + 2, pen=None, brush=colour)
        self._chosen.setData(
            pos=users[[user], :2], symbol="star", size=20, pen=INK, brush=COLOURS[5]
        )
        points = np.stack([np.broadcast_to(users[user, :2], ends.shape), ends], axis=1).reshape(
            -1, 2
        )
        self._links.setData(*points.T, connect="pairs", pen=colour + "60")

    def _clicked(self, event: pg.GraphicsScene) -> None:
        if self._network is not None and self._network.user_xyz_m is not None:
            at = self.widget.getViewBox().mapSceneToView(event.scenePos())
            apart = self._network.user_xyz_m[:, :2] - [at.x(), at.y()]
            self._choose_user(int(np.linalg.norm(apart, axis=1).argmin()))


class PerUser:
    """A point for each user and receiver."""

    def __init__(self, receivers: int, users: int, title: str, y_label: str) -> None:
        self.widget = plot(title, "User", y_label)
        self.widget.setXRange(-0.5, users - 0.5)
        self._marker = pg.InfiniteLine(pen=pg.mkPen(COLOURS[5], width=2))
        self.widget.addItem(self._marker)
        size = 7 if users <= 100 else 4
        self._points = [
            pg.ScatterPlotItem(symbol=SYMBOLS[i], size=size, pen=None, brush=COLOURS[i])
            for i in range(receivers)
        ]
        for item in self._points:
            self.widget.addItem(item)

    def draw(self, values: Iterable[NDArray[np.float64]], user: int) -> None:
        for item, by_user in zip(self._points, values, strict=True):
            item.setData(np.arange(len(by_user)), by_user)
        self._marker.setValue(user)


class UserSinr(PerUser):
    def __init__(self, receivers: int, users: int) -> None:
        super().__init__(receivers, users, "", "SINR (dB)")
        self._range = (0.0, 0.0)

    def show(self, snapshots: list[native.Snapshot], user: int) -> None:
        figures = [best_figures(snapshot) for snapshot in snapshots]
        values = np.array([shown.sinr_db for shown in figures]).clip(-30)
        self.draw(values, user)
        # Whole tens, so that the axis does not jitter.
        wanted = (
            min(-10, np.floor(values.min() / 10) * 10),
            max(40, np.ceil(values.max() / 10) * 10),
        )
        if wanted != self._range:
            self._range = wanted
            self.widget.setYRange(*wanted)
        kinds = " or ".join(dict.fromkeys(shown.kind for shown in figures))
        set_title(self.widget, f"SINR per user, {kinds}")


class UserMcs(PerUser):
    def __init__(self, receivers: int, users: int, table: str) -> None:
        super().__init__(receivers, users, f"MCS per user, table {table}", "MCS")
        self.widget.setYRange(0, len(native.mcs_tables[table]) - 1)

    def show(self, snapshots: list[native.Snapshot], user: int) -> None:
        self.draw([last_slot(s).get("user_mcs", np.empty(0)) for s in snapshots], user)


class History:
    """A solid and a dashed line over time for each receiver."""

    def __init__(self, receivers: int, title: str, y_label: str) -> None:
        self.widget = plot(title, "Time (s)", y_label)
        self.widget.setXRange(-HISTORY_S, 0, padding=0.04)
        self.widget.getAxis("bottom").setTickSpacing(5, 5)
        self._curves = [
            (
                self.widget.plot(pen=pg.mkPen(COLOURS[i], width=2), connect="finite"),
                self.widget.plot(pen=pg.mkPen(COLOURS[i], style=QtCore.Qt.DashLine)),
            )
            for i in range(receivers)
        ]
        self._history: deque[tuple[float, list[tuple[float, float]]]] = deque()
        self._top = 0.0

    def draw(self, pairs: list[tuple[float, float]], now_s: float) -> None:
        self._history.append((now_s, pairs))
        while self._history[0][0] < now_s - HISTORY_S:
            self._history.popleft()
        times = np.array([time_s - now_s for time_s, _ in self._history])
        values = np.array([row for _, row in self._history])
        for index, curves in enumerate(self._curves):
            for kind, curve in enumerate(curves):
                known = np.isfinite(values[:, index, kind])
                if known.sum() > 1:  # pyqtgraph 0.13 fails to draw a wide line of one point.
                    curve.setData(times[known], values[known, index, kind])
        peak = float(np.nanmax(values, initial=1e-3))
        if not 0.5 * self._top < peak < self._top:
            self._top = 1.2 * peak
            self.widget.setYRange(min(float(np.nanmin(values, initial=0)), 0), self._top)


class SumSe(History):
    def __init__(self, receivers: int) -> None:
        super().__init__(receivers, "━ measured, ┅ predicted", "Sum SE (bit/s/Hz)")

    def show(self, snapshots: list[native.Snapshot], now_s: float) -> None:
        axis, name = self.widget.getAxis("left"), f"{se_name(snapshots[0])} (bit/s/Hz)"
        if axis.labelText != name:  # The modulation can change in mid-run.
            axis.setLabel(name)
        self.draw([(_measured_se(s), s.predicted.sum_se) for s in snapshots], now_s)


class Goodput(History):
    def __init__(self, receivers: int) -> None:
        super().__init__(receivers, "━ goodput, ┅ Gaussian SE", "bit/s/Hz")

    def show(self, snapshots: list[native.Snapshot], now_s: float) -> None:
        pairs = [(last_slot(s).get("goodput", np.nan), _measured_se(s)) for s in snapshots]
        self.draw(pairs, now_s)


class Constellation:
    def __init__(self) -> None:
        self.widget = plot("", "In-phase (RMS 1)", "Quadrature")
        self.widget.setAspectLocked()
        self.widget.setRange(xRange=(-1.6, 1.6), yRange=(-1.6, 1.6))
        self._points = pg.ScatterPlotItem(size=4, pen=None)
        self.widget.addItem(self._points)

    def show(self, symbols: NDArray[np.complex64], title: str, colour: str) -> None:
        shown = symbols[:MAX_CONSTELLATION_POINTS]
        self._points.setData(shown.real, shown.imag, brush=colour)
        set_title(self.widget, title)


def set_title(widget: pg.PlotWidget, title: str) -> None:
    """Only on a change, since a new title lays the whole plot out again."""
    if widget.getPlotItem().titleLabel.text != title:
        widget.setTitle(title, color=INK, size="10pt")
