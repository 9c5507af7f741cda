# SPDX-License-Identifier: GPL-3.0-or-later
"""The dashboard as the window of a command with `--gui`."""

import os
import sys
from collections.abc import Callable
from typing import Any

from ..flowgraph.link import Link
from ..model.network import Network
from .block import MAX_RECEIVERS, dashboard
from .signal_block import signal_dashboard

POLL_MS = 100


class Window:
    def __init__(self, link: Link, network: Network, title: str) -> None:
        if not any(map(os.environ.get, ["DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"])):
            raise ValueError("--gui needs a screen, but DISPLAY is not set")
        if len(link.branches) > MAX_RECEIVERS:
            raise ValueError(
                f"--gui shows at most {MAX_RECEIVERS} receivers, not {len(link.branches)}"
            )
        from .qt import QtCore, QtWidgets

        def refuse_instead_of_aborting(level: int, *_: object) -> None:
            if level == QtCore.QtFatalMsg:
                screen = os.environ.get("DISPLAY")
                print(
                    f"cellfree: error: --gui cannot open DISPLAY = {screen!r}",
                    file=sys.stderr,
                    flush=True,
                )
                os._exit(2)

        usual_handler = QtCore.qInstallMessageHandler(refuse_instead_of_aborting)
        self._application = QtWidgets.QApplication.instance() or QtWidgets.QApplication(
            ["cellfree"]
        )
        QtCore.qInstallMessageHandler(usual_handler)
        self._widget = self._attach(link, network)
        self._widget.setWindowTitle(f"gr-cellfree: {title}")
        self.closed_by_user = False

    def _attach(self, link: Link, network: Network) -> Any:
        specs = [branch.spec for branch in link.branches]
        settings = next((spec.typed for spec in specs if spec.name == "japsic"), "japsic")
        self._dashboard = dashboard(
            network, [spec.text for spec in specs], settings, [spec.direction for spec in specs]
        )
        self._dashboard.widget.notice_sources.append(link.notices)
        link.attach(self._dashboard)
        return self._dashboard.widget

    def show_until(self, done: Callable[[], bool]) -> None:
        """Returns when that is true, or when the window is closed."""
        from .qt import QtCore

        timer = QtCore.QTimer(timeout=lambda: self._application.exit() if done() else None)
        timer.start(POLL_MS)
        # Left to itself, Qt gives a window at most two thirds of the screen.
        self._widget.resize(self._widget.sizeHint())
        self._widget.show()
        self._application.exec()
        self.closed_by_user = not done()
        self._widget.hide()

    def changes_made(self) -> bool:
        return bool(self._dashboard.widget.controls.changes_made)


class SignalWindow(Window):
    """For a link without sent data: a tab for each receiver."""

    def _attach(self, link: Link, network: Network) -> Any:
        from .qt import QtWidgets

        tabs = QtWidgets.QTabWidget()
        self._dashboards = [signal_dashboard(network) for _ in link.branches]
        for branch, display in zip(link.branches, self._dashboards, strict=True):
            display.widget.notice_sources.append(link.notices)
            tabs.addTab(display.widget, branch.spec.text)
        link.watch(self._dashboards)
        return tabs
