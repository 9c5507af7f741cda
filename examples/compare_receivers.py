# SPDX-License-Identifier: GPL-3.0-or-later
"""Measured SE and bit error rate against time per block on this machine: receivers.png."""

import argparse
from pathlib import Path

from gnuradio import cellfree
from gnuradio.cellfree.experiment import plotting
from gnuradio.cellfree.experiment.bench import time_stages

ROUNDS = [0, 1, 2, 4, 8, 16]
FAMILIES = {"MMSE": "mmse", "JAPSIC, Mu = 50": "japsic:mu=50"}
DECIDING = {"JAPSIC, soft decisions": "japsic:mu=50,decisions=soft", "MMSE-SIC": "mmse-sic"}
PANELS = [
    ("gaussian", FAMILIES, "Gaussian symbols", "Measured sum SE (bit/s/Hz)"),
    ("qam16", FAMILIES | DECIDING, "16-QAM, uncoded", "Bit error rate"),
]

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--drops", type=int, default=200)
drops = parser.parse_args().drops

styles = {name: plotting.look(index) for index, name in enumerate(FAMILIES | DECIDING)}
figure, panels = plotting.panels(2, 2, (4.4, 3.8))
for panel, (modulation, families, title, label) in zip(panels, PANELS, strict=True):
    scenario = cellfree.load_scenario("paper", modulation=modulation)
    receivers = list(families.values())
    result = cellfree.sweep(scenario, receivers, drops=drops, blocks=4, vary={"refine": ROUNDS})
    rows = result.summary()
    timed = time_stages(scenario.drop(), [row["spec"] for row in rows], 0, drops / 1000)
    time_us = {row["stage"]: row["best_us"] for row in timed["stages"]}

    for name, receiver in families.items():
        line = [row for row in rows if row["receiver"] == receiver]
        x = [time_us[row["spec"]] for row in line]
        y = [row["sum_se"]["measured"] if row["ber"] is None else row["ber"] for row in line]
        panel.plot(x, y, **styles[name])
        for row, *point in zip(line, x, y, strict=True):
            print(f"{modulation} {row['spec']}: {point[0]:.0f} µs, measured {point[1]:.4g}")
            if name == "MMSE":
                text = f"R = {row['vary']['refine']}"
                panel.annotate(
                    text,
                    point,
                    (-4, 6 if row["ber"] is None else -12),
                    "data",
                    "offset points",
                    ha="right",
                    size=8,
                )
    panel.set(
        title=title, xlabel="Time per block (µs)", ylabel=label, xscale="log", xlim=(40, None)
    )
panels[1].set(yscale="log")
plotting.add_legend(figure, styles, [])
plotting.save(figure, Path("receivers"))
