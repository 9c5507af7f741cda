# SPDX-License-Identifier: GPL-3.0-or-later
"""The dashboard's widget: it polls the probes and draws what they last saw."""

import html
import time

from .. import cellfree_python as native
from ..link.receivers import ReceiverSpec
from ..model.network import Network
from .controls import Controls
from .frame import Dashboard
from .panels import (
    Constellation,
    Goodput,
    NetworkMap,
    SumSe,
    UserMcs,
    UserSinr,
    best_figures,
    last_slot,
    recent_mean,
    se_name,
)
from .qt import COLOURS, QtCore, QtWidgets

MARKS = "●■◆▲▼✚★✖"


class DashboardView(Dashboard):
    def __init__(
        self,
        network: Network,
        labels: list[str],
        initial: ReceiverSpec,
        probes: list[native.link_probe],
    ) -> None:
        super().__init__()
        self._labels, self._probes = labels, probes
        self.snapshots: list[native.Snapshot | None] = [None] * len(probes)
        self.notice_sources += [probe.notices for probe in probes]

        self.controls = Controls(network, initial, probes[0])
        self.user = QtWidgets.QSpinBox(prefix="User ", maximum=network.users - 1)
        self.receiver = QtWidgets.QComboBox()
        self.receiver.addItems(labels)
        self.receiver.setMaximumWidth(200)
        self.receiver.setCurrentIndex(
            next((i for i, text in enumerate(labels) if "japsic" in text.lower()), 0)
        )
        self.table = QtWidgets.QLabel("Waiting for the first block", textFormat=QtCore.Qt.RichText)
        self.table.setWordWrap(True)
        self.map = NetworkMap(self.user.setValue)
        self._sinr = UserSinr(len(labels), network.users)
        coding = network.coding
        self.mcs = UserMcs(len(labels), network.users, coding.mcs_table) if coding else None
        self._history = Goodput(len(labels)) if coding else SumSe(len(labels))
        self._constellation = Constellation()
        self._lay_out()

        self.user.valueChanged.connect(self._show_chosen)
        self.receiver.currentIndexChanged.connect(self._show_chosen)

    def _lay_out(self) -> None:
        chosen = QtWidgets.QHBoxLayout()
        for widget in (QtWidgets.QLabel("Map and constellation:"), self.user, self.receiver):
            chosen.addWidget(widget)
        chosen.addStretch()
        grid = QtWidgets.QGridLayout(self)
        grid.addWidget(self.controls, 0, 0, 4, 1)
        grid.addLayout(chosen, 0, 1)
        grid.addWidget(self.map.widget, 1, 1, 2, 1)
        grid.addWidget(self._sinr.widget, 0, 2, 2, 1 if self.mcs else 2)
        if self.mcs:
            grid.addWidget(self.mcs.widget, 0, 3, 2, 1)
        grid.addWidget(self._history.widget, 2, 2)
        grid.addWidget(self._constellation.widget, 2, 3)
        grid.addWidget(self.table, 3, 1, 1, 3)
        grid.addWidget(self.notices, 4, 0, 1, 4)
        for column, stretch in [(1, 6), (2, 4), (3, 4 if self.mcs else 3)]:
            grid.setColumnStretch(column, stretch)
        for row in (1, 2):
            grid.setRowStretch(row, 1)

    def refresh(self) -> None:
        self.controls.grey_out_unconnected()
        fresh = [probe.take_snapshot() for probe in self._probes]
        self.snapshots = [new or old for new, old in zip(fresh, self.snapshots, strict=True)]
        shown = [snapshot for snapshot in self.snapshots if snapshot]
        if any(fresh) and len(shown) == len(fresh):
            self._history.show(shown, time.monotonic())
            self.table.setText(_table(self._labels, shown, is_coded=bool(self.mcs)))
            self._show_chosen()

    def _show_chosen(self, *_: object) -> None:
        shown = [snapshot for snapshot in self.snapshots if snapshot]
        if len(shown) < len(self.snapshots):
            return
        user, index = self.user.value(), self.receiver.currentIndex()
        snapshot = shown[index]
        self.map.show(snapshot, user, COLOURS[index])
        self._sinr.show(shown, user)
        if self.mcs:
            self.mcs.show(shown, user)
        self._constellation.show(snapshot.symbols[:, user], f"User {user}", COLOURS[index])


def _table(labels: list[str], snapshots: list[native.Snapshot], is_coded: bool) -> str:
    cells = [(_coded_cells(s) if is_coded else {}) | _cells(s) for s in snapshots]
    rows = ["<td></td>" + "".join(f"<th align=right>{name}</th>" for name in cells[0])]
    for label, row, colour, mark in zip(labels, cells, COLOURS, MARKS, strict=False):
        name = f"<td><font color={colour}>{mark}</font> {html.escape(label)}</td>"
        rows.append(name + "".join(f"<td align=right>{cell}</td>" for cell in row.values()))
    return "<table width=100%>" + "".join(f"<tr>{row}</tr>" for row in rows) + "</table>"


def _cells(snapshot: native.Snapshot) -> dict[str, str]:
    best, cost = best_figures(snapshot), snapshot.multiplications
    measured = f"{best.sum_se:.1f}" if best.kind == "measured" else "none"
    # A user's function is given all APs, whichever of them it uses.
    knows_aps = cost is not None or not snapshot.selected.all()
    return {
        f"{se_name(snapshot)} (bit/s/Hz), measured": measured,
        "predicted": f"{snapshot.predicted.sum_se:.1f}",
        "APs per user": f"{snapshot.selected.sum(1).mean():.1f}" if knows_aps else "unknown",
        "Multiplications per symbol": "unknown" if cost is None else f"{cost:,.0f}",
    }


def _coded_cells(snapshot: native.Snapshot) -> dict[str, str]:
    figures = {
        "Slot": (last_slot(snapshot).get("slot"), ",d"),
        "Goodput": (recent_mean(snapshot, "goodput"), ".1f"),
        "BLER": (recent_mean(snapshot, "bler"), ".1%"),
        "Passes": (recent_mean(snapshot, "passes"), ".1f"),
    }
    return {name: "none" if v is None else format(v, form) for name, (v, form) in figures.items()}
