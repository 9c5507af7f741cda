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
    widget = pg.PlotWidget(background="w", enableMenu=False)
    widget.setTitle(title, color=INK, size="10pt")
    for side, label in [("bottom", x_label), ("left", y_label)]:
        axis = widget.getAxis(side)
        axis.setPen(INK)
        axis.setTextPen(INK)
        axis.setLabel(label)
        axis.enableAutoSIPrefix(False)
    widget.setMouseEnabled(False, False)
    widget.hideButtons()
    widget.setMinimumSize(240, 160)
    # Beside text that wraps, a scroll area would take the preferred size for the least.
    widget.setSizePolicy(QtWidgets.QSizePolicy.Ignored, QtWidgets.QSizePolicy.Ignored)
    return widget


def free_dropped_widgets() -> None:
    """PyQt frees their connections by posted events, which a script without a loop piles up."""
    if QtCore.QThread.currentThread().loopLevel() == 0:
        for kind in (QtCore.QEvent.MetaCall, QtCore.QEvent.DeferredDelete):
            QtCore.QCoreApplication.sendPostedEvents(None, kind)


def open_whole(widget: QtWidgets.QWidget) -> None:
    """Sizes the widget's window so that it needs no scroll bars, as far as the screen allows.

    GRC puts all widgets in a scroll area, which asks for a small window whatever it holds.
    """
    window = widget.window()
    size = window.size()
    for area in window.findChildren(QtWidgets.QScrollArea):
        content, room = area.widget(), area.maximumViewportSize()
        if area.isAncestorOf(widget) and content.minimumSizeHint().expandedTo(room) != room:
            wanted = content.minimumSizeHint() + widget.sizeHint() - widget.minimumSizeHint()
            size += wanted.expandedTo(room) - room
    screen = window.screen().availableGeometry()
    frame = window.frameGeometry()
    border = frame.size() - window.size()
    window.resize(size.boundedTo(screen.size() - border))
    frame.setSize(window.size() + border)
    left = max(min(frame.left(), screen.right() + 1 - frame.width()), screen.left())
    top = max(min(frame.top(), screen.bottom() + 1 - frame.height()), screen.top())
    window.move(left, top)
