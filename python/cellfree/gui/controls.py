# SPDX-License-Identifier: GPL-3.0-or-later
"""The dashboard's controls. Each sends a message and holds no block."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import pmt

from .. import cellfree_python as native
from ..link.receivers import ReceiverSpec, japsic_rule
from ..model.network import Network
from .qt import QtCore, QtWidgets

RULES = {"Mu strongest": "mu", "Threshold θ": "theta", "Adaptive": "adapt", "Clusters": "cluster"}
SCHEDULES = {"Serial": "serial", "Parallel (as published)": "parallel"}


class Slider(QtWidgets.QWidget):
    def __init__(self, name: str, text: str, low: int, high: int, value: int) -> None:
        super().__init__()
        self._text = text
        self._label = QtWidgets.QLabel()
        self.slider = QtWidgets.QSlider(QtCore.Qt.Horizontal, objectName=name, accessibleName=name)
        self.slider.setRange(min(low, value), max(high, value))
        self.slider.setValue(value)
        self.slider.valueChanged.connect(self._show)
        self._show(value)
        layout = QtWidgets.QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self._label)
        layout.addWidget(self.slider)

    def value(self) -> int:
        return int(self.slider.value())

    def _show(self, value: int) -> None:
        self._label.setText(self._text.format(value))


def _choice(name: str, options: dict[str, str], chosen: str) -> QtWidgets.QComboBox:
    box = QtWidgets.QComboBox(objectName=name, accessibleName=name)
    for text, value in options.items():
        box.addItem(text, value)
    box.setCurrentIndex(box.findData(chosen))
    return box


class Controls(QtWidgets.QWidget):
    def __init__(self, network: Network, initial: ReceiverSpec, sender: native.link_probe) -> None:
        super().__init__()
        self.changes_made = 0
        self._sender = sender
        # A message cannot carry how gains follow moving users.
        self._origin = None if network.update_blocks else network.origin
        self._drops = 0
        given = initial.settings
        if given.get("select") == "all":
            given = given | {"mu": network.aps}
        rule = next((key for key in ("adapt", "theta", "mu") if key in given), "cluster")
        self._adapt_by = given.get("adapt", "mu")
        theta_db = round(10 * math.log10(max(given.get("theta", 1e-4), 1e-30)))

        self._rule = _choice("rule", RULES, rule)
        # The turbo loop does not adapt its selection.
        self._rule.model().item(self._rule.findData("adapt")).setEnabled(not initial.stages.turbo)
        self._mu = Slider("mu", "Mu: {} APs", 1, network.aps, given.get("mu", min(50, network.aps)))
        self._theta = Slider("theta", "θ: {} dB over noise at 1 mW", -60, 20, theta_db)
        self._stages = Slider("stages", "Stages L: {}", 0, 30, given.get("stages", 10))
        self._schedule = _choice("schedule", SCHEDULES, given["schedule"])
        self._refine = Slider("refine", "Refinement: {} rounds", 0, 16, initial.stages.refine)
        self._power = Slider("power", "Power: {:+} dB", -40, 20, 0)
        self._drop = QtWidgets.QPushButton("New drop", objectName="drop")
        self._status = QtWidgets.QLabel(wordWrap=True, textFormat=QtCore.Qt.PlainText)
        self._soft = "decisions" in given

        layout = QtWidgets.QVBoxLayout(self)
        rows = [QtWidgets.QLabel("<b>JAPSIC</b> selects APs by"), self._rule, self._mu, self._theta]
        rows += [self._stages, self._schedule, QtWidgets.QLabel("<b>Estimator</b>"), self._refine]
        rows += [QtWidgets.QLabel("<b>Network</b>"), self._power, self._drop, self._status]
        for row in rows:
            layout.addWidget(row)
        layout.addStretch()
        self.setFixedWidth(220)

        self._rule.currentIndexChanged.connect(self._send_settings)
        self._schedule.currentIndexChanged.connect(self._send_settings)
        self._stages.slider.valueChanged.connect(self._send_settings)
        self._mu.slider.valueChanged.connect(self._picks_rule("mu"))
        self._theta.slider.valueChanged.connect(self._picks_rule("theta"))
        self._refine.slider.valueChanged.connect(
            lambda n: self._send("refine", pmt.to_pmt({"refine": n}))
        )
        self._power.slider.valueChanged.connect(self._send_network)
        self._drop.clicked.connect(self._next_drop)

    def grey_out_unconnected(self) -> None:
        def connected(port: str) -> bool:
            return not pmt.is_null(self._sender.message_subscribers(pmt.intern(port)))

        adapting = self._rule.currentData() == "adapt"
        self._rule.setEnabled(connected("control"))
        for slider in (self._mu, self._theta, self._stages):
            slider.setEnabled(connected("control"))
            slider.setVisible(not adapting)  # Their values are not in use then.
        self._schedule.setEnabled(connected("control") and not adapting and not self._soft)
        self._refine.setEnabled(connected("refine"))
        for widget in (self._power, self._drop):
            widget.setEnabled(connected("network") and self._origin is not None)

    def _picks_rule(self, rule: str) -> Callable[..., None]:
        def moved(*_: object) -> None:
            self._rule.setCurrentIndex(self._rule.findData(rule))
            self._send_settings()

        return moved

    def _send_settings(self, *_: object) -> None:
        rule = self._rule.currentData()
        if rule == "adapt":
            self._schedule.setCurrentIndex(self._schedule.findData("serial"))
            rule = f"adapt_{self._adapt_by}"
        values = self._mu.value(), 10 ** (self._theta.value() / 10), self._stages.value()
        self._send("control", pmt.to_pmt(japsic_rule(rule, *values, self._schedule.currentData())))

    def _next_drop(self, *_: object) -> None:
        self._drops += 1
        self._send_network()

    def _send_network(self, *_: object) -> None:
        if self._origin is None:
            return
        scenario, first_seed = self._origin
        gain_db, seed = self._power.value(), first_seed + self._drops
        powers = {key: getattr(scenario, key) for key in ("power_mw", "pilot_power_mw")}
        changes = {
            k: np.multiply(p, 10 ** (gain_db / 10)) for k, p in powers.items() if p is not None
        }
        if scenario.snr_db is not None:
            changes["snr_db"] = scenario.snr_db + gain_db
        try:
            self._send("network", scenario.replace(**changes).drop(seed).to_pmt())
            self._status.setText(f"Drop seed {seed}")
        except ValueError as refusal:
            self._status.setText(f"Not changed: {refusal}")

    def _send(self, port: str, message: Any) -> None:
        self.changes_made += 1
        self._sender.message_port_pub(pmt.intern(port), message)
