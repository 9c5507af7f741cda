# SPDX-License-Identifier: GPL-3.0-or-later
"""What each impairment costs 16-QAM on the `testbed` preset with OFDM: impairments.png."""

import argparse
import warnings
from pathlib import Path

from gnuradio import cellfree
from gnuradio.cellfree.experiment import plotting

RECEIVERS = {"JAPSIC": "japsic", "with phase tracking": "japsic:tracking=on"}
SWEEPS = {
    "user_frequency_offset_hz": [3, 10, 30, 100, 300],
    "user_phase_offset_deg": [1, 10, 30, 90, 180],
    "user_timing_offset_s": [1e-8, 3e-8, 1e-7, 3e-7, 1e-6],
    "user_phase_noise_hz": [0.1, 1, 3, 10, 100],
    "user_clipping_db": [12, 9, 6, 3, 0],
    "user_outage": [0.01, 0.03, 0.1, 0.2, 0.3],
    "ap_frequency_offset_hz": [3, 10, 30, 100, 300],
    "ap_phase_offset_deg": [1, 10, 30, 90, 180],
    "ap_timing_offset_s": [1e-8, 1e-7, 1e-6, 3e-6, 1e-5],
    "ap_phase_noise_hz": [0.1, 1, 3, 10, 100],
    "ap_clipping_db": [12, 9, 6, 3, 0],
    "ap_outage": [0.01, 0.03, 0.1, 0.2, 0.3],
    "delay_spread_s": [1e-8, 3e-8, 1e-7, 3e-7, 1e-6],
}

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--drops", type=int, default=40)
drops = parser.parse_args().drops
scenario = cellfree.load_scenario("testbed", waveform="ofdm", modulation="qam16")
warnings.simplefilter("ignore", cellfree.LinkWarning)  # They would say what this plots.


def run(vary: dict[str, list[float]]) -> dict[str, list[tuple[float, float]]]:
    """Each receiver's measured sum SE and bit error rate, at each value."""
    specs = list(RECEIVERS.values())
    result = cellfree.sweep(scenario, specs, drops=drops, blocks=120, vary=vary, progress=False)
    rows = result.summary()
    return {
        name: [(row["sum_se"]["measured"], row["ber"]) for row in rows if row["receiver"] == spec]
        for name, spec in RECEIVERS.items()
    }


def show(label: str, results: dict[str, list[tuple[float, float]]], index: int) -> None:
    cells = (f"{points[index][0]:8.1f} {points[index][1]:9.1e}" for points in results.values())
    print(f"{label:34}", *cells, flush=True)


print("Sum SE, measured in bit/s/Hz, and bit error rate:", ", then ".join(RECEIVERS))
perfect = run({})
show("perfect radios, flat channel", perfect, 0)
styles = {name: plotting.look(index) for index, name in enumerate(RECEIVERS)}
figure, panels = plotting.panels(len(SWEEPS), 5, (2.5, 2.3), sharey=True)
for panel, (key, values) in zip(panels, SWEEPS.items(), strict=True):
    results = run({key: values})
    for index, value in enumerate(values):
        show(f"{key} = {value:g}", results, index)
    panel.axhline(perfect["JAPSIC"][0][0], color="0.6", linewidth=1)
    for name, points in results.items():
        panel.plot(values, [sum_se for sum_se, _ in points], **styles[name])
    panel.set(xlabel=key, xscale="linear" if key.endswith("_db") else "log")
panels[0].set(ylim=(0, None))
figure.supylabel("Measured sum SE (bit/s/Hz)")
plotting.add_legend(figure, styles | {"JAPSIC, no impairment": {"color": "0.6"}}, [])
plotting.save(figure, Path("impairments"))
