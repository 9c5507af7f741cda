# SPDX-License-Identifier: GPL-3.0-or-later
"""Qt and pyqtgraph, in the order that GNU Radio needs, and the dashboard's look."""

from PyQt5 import QtCore, QtGui, QtWidgets

# isort: split
# After PyQt5, or it would pick PyQt6.
import pyqtgraph as pg

from ..model.palette import COLOURS

__all__ = ["COLOURS", "QtCore", "QtGui", "QtWidgets", "pg", "plot"]

INK = "#222222"


def plot(title: str, x_label: str, y_label: str) -> pg.PlotWidget:
    widget = pg.PlotWidget(background="w")
    widget.setTitle(title, color=INK, size="10pt")
    for side, label in [("bottom", x_label), ("left", y_label)]:
        axis = widget.getAxis(side)
        axis.setPen(INK)
        axis.setTextPen(INK)
        axis.setLabel(label)
        axis.enableAutoSIPrefix(False)
    widget.setMenuEnabled(False)
    widget.setMouseEnabled(False, False)
    widget.hideButtons()
    widget.setMinimumSize(260, 200)
    return widget
