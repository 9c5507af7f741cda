# SPDX-License-Identifier: GPL-3.0-or-later
"""The paper's two figures, and SE against the number of stages."""

from pathlib import Path
from typing import Any

import numpy as np

from ...link.receivers import KINDS
from ...model.files import Write, write_atomically
from .. import plotting
from .study import JAPSIC, PUBLISHED, Study

NAMES = {
    "mmse": "MMSE",
    PUBLISHED: "JAPSIC Mu = 50, as printed",
    JAPSIC: "JAPSIC Mu = 50",
    "mmse-sic": "MMSE-SIC",
    "japsic:mu=10": "JAPSIC Mu = 10",
    "mf": "MF",
    "uc:mu=10": "UC Mu = 10",
    "f-ic": "F-IC",
    "japsic:theta=1e-4": "JAPSIC θ = 0.0001",
    "japsic:theta=1e-2": "JAPSIC θ = 0.01",
}
STYLES = {receiver: plotting.look(index) for index, receiver in enumerate(NAMES)}
# Each threshold selects about as much as one Mu, and shares its colour.
STYLES["japsic:theta=1e-4"]["color"] = STYLES[JAPSIC]["color"]
STYLES["japsic:theta=1e-2"]["color"] = STYLES["japsic:mu=10"]["color"]
FILES = ["figure_1", "figure_2", "stages"]


def draw_all(study: Study, folder: Path, write: Write = write_atomically) -> None:
    for name, draw in zip(FILES, [_figure_1, _figure_2, _stages], strict=True):
        plotting.save(draw(study), folder / name, study.notes(name), write)


def _legend(figure: Any, receivers: list[str], extra: dict[str, Any] | None = None) -> None:
    styles = {NAMES[receiver]: STYLES[receiver] for receiver in receivers} | (extra or {})
    plotting.finish(figure, styles, KINDS)


def _figure_1(study: Study) -> Any:
    figure, (reported, delivered) = plotting.journal_panels(2, 2, sharex=True, sharey=True)
    for receiver, style in STYLES.items():
        series = study.figure_1.find(receiver)
        if receiver != PUBLISHED:
            kind = "ideal" if "ideal" in series.kinds else "predicted"
            plotting.draw_cdf(reported, series.values("sum_se", kind), kind, style)
        if "measured" in series.kinds:
            plotting.draw_cdf(delivered, series.values("sum_se", "measured"), "measured", style)
    reported.set(title="As the paper reports it", ylabel="Share of drops (CDF)", ylim=(0, 1))
    delivered.set(title="Measured on the symbols")
    for panel in (reported, delivered):
        panel.set(xlabel="Sum SE (bit/s/Hz)", xlim=(0, None))
    _legend(figure, list(NAMES))
    return figure


def _figure_2(study: Study) -> Any:
    vary = study.figure_2.plan.vary
    snr_db = vary["snr_db"]
    printed = {"color": STYLES["mmse"]["color"], "linestyle": "-.", "linewidth": 1}
    figure, panels = plotting.journal_panels(2, 2, sharey=True)
    for panel, error_db in zip(panels, vary["estimate_error_db"], strict=True):
        for receiver, kinds in [
            ("mmse", ["predicted", "measured"]),
            (JAPSIC, ["ideal", "measured"]),
        ]:
            for kind in kinds:
                points = [{"snr_db": snr, "estimate_error_db": error_db} for snr in snr_db]
                sinr_db = np.array([study.sinr_db(receiver, kind, **point) for point in points])
                panel.plot(
                    snr_db, sinr_db, linestyle=plotting.LINE_STYLES[kind], **STYLES[receiver]
                )
                if kind == "predicted":  # The printed equation 7 is the right one plus 1.
                    panel.plot(snr_db, 10 * np.log10(10 ** (sinr_db / 10) + 1), **printed)
        panel.set(title=f"Estimation error {error_db} dB", xlabel="SNR per link (dB)")
    panels[0].set(ylabel="Mean SINR (dB)")
    _legend(figure, ["mmse", JAPSIC], {"MMSE, equation 7 as printed": printed})
    return figure


def _stages(study: Study) -> Any:
    stages = study.stages.plan.vary["stages"]
    figure, [panel] = plotting.journal_panels(1, 1)
    lines = [(JAPSIC, "ideal"), ("mmse", "measured"), (JAPSIC, "measured"), (PUBLISHED, "measured")]
    for receiver, kind in lines:
        rows = [study.stages.find(receiver, stages=count).statistics(kind) for count in stages]
        style = STYLES[receiver] | ({"marker": ""} if receiver == "mmse" or kind == "ideal" else {})
        panel.plot(
            stages, [row["sum_se"] for row in rows], linestyle=plotting.LINE_STYLES[kind], **style
        )
        if rows[0]["sum_se_ci95"]:
            low, high = np.transpose([row["sum_se_ci95"] for row in rows])
            panel.fill_between(stages, low, high, color=style["color"], alpha=0.15, lw=0)
    panel.set(xlabel="Cancellation stages L", ylabel="Sum SE (bit/s/Hz)", ylim=(0, None))
    panel.xaxis.get_major_locator().set_params(integer=True, steps=[1, 2, 5, 10])
    styles = {"MMSE": STYLES["mmse"] | {"marker": ""}, "JAPSIC, serial": STYLES[JAPSIC]}
    styles["JAPSIC as printed (parallel)"] = STYLES[PUBLISHED]
    plotting.finish(figure, styles, ["measured", "ideal"])
    return figure
