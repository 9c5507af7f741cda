# SPDX-License-Identifier: GPL-3.0-or-later
"""What the dashboards' widgets share: the refresh, the warnings and the window's size."""

import time
from collections.abc import Callable

from .qt import QtCore, QtGui, QtWidgets, free_dropped_widgets, open_whole

FRAME_MS = 250
# Frames are dropped to keep this thread's time below this share of one core.
DRAWING_SHARE = 0.04
NOTICE_STYLE = "color: #5c3c00; background: #fff3cd; padding: 4px"


class Dashboard(QtWidgets.QWidget):
    def __init__(self) -> None:
        if QtWidgets.QApplication.instance() is None:
            raise ValueError(
                "a dashboard needs a QApplication: in GRC, set Generate Options to QT GUI"
            )
        free_dropped_widgets()
        super().__init__()
        self.notice_sources: list[Callable[[], list[str]]] = []
        self.notices = QtWidgets.QLabel(self, wordWrap=True, textFormat=QtCore.Qt.PlainText)
        self.notices.setStyleSheet(NOTICE_STYLE)
        self.notices.setTextInteractionFlags(QtCore.Qt.TextSelectableByMouse)
        self.notices.hide()
        self._cpu_s = time.thread_time()
        self._has_opened = False
        self._timer = QtCore.QTimer(self, timeout=self._refresh)
        self._timer.start(FRAME_MS)

    def refresh(self) -> None:
        raise NotImplementedError

    def sizeHint(self) -> QtCore.QSize:
        return QtCore.QSize(1280, 660)

    def showEvent(self, event: QtGui.QShowEvent) -> None:
        if not self._has_opened:
            self._has_opened = True
            QtCore.QTimer.singleShot(0, self._open_whole)  # Once the window is laid out

    def _open_whole(self) -> None:
        open_whole(self)

    def _refresh(self) -> None:
        spent_s, self._cpu_s = time.thread_time() - self._cpu_s, time.thread_time()
        self._timer.setInterval(min(max(FRAME_MS, round(1e3 * spent_s / DRAWING_SHARE)), 1000))
        self.refresh()
        found = dict.fromkeys(text for source in self.notice_sources for text in source())
        self.notices.setText("\n".join(f"Warning: {text}" for text in found))
        self.notices.setVisible(bool(found))
