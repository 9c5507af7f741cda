# SPDX-License-Identifier: GPL-3.0-or-later
"""The downlink's SE against the error that calibration leaves, on `testbed`: calibration.png."""

import argparse
from pathlib import Path
from typing import Any

import numpy as np
from gnuradio import cellfree
from gnuradio.cellfree.experiment import plotting

PRECODERS = {"P-MMSE": "pmmse", "LP-MMSE": "lpmmse"}
RANDOM = {"ap_phase_offset_deg": "random"}
CALIBRATED = RANDOM | {"calibration": True}
CASES = {
    "reciprocal radios": {},
    "random phases": RANDOM,
    "random phases, calibrated": CALIBRATED,
}
CAUSES = {
    "noisy soundings": [{"calibration_snr_db": snr} for snr in (30, 20, 10, 6, 3, 0, -10)],
    "ageing": [{"ap_phase_noise_hz": hz} for hz in (0.001, 0.01, 0.1, 0.3, 1, 3)],
}

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--drops", type=int, default=20)
parser.add_argument("--blocks", type=int, default=1000)
args = parser.parse_args()
scenario = cellfree.load_scenario("testbed", direction="downlink", downlink_pilots=4)


def one_drop(keys: dict[str, Any], seed: int) -> list[float]:
    """The RMS phase error in degrees, and then each precoder's measured sum SE."""
    network = scenario.replace(**keys).drop(seed)
    data, air = network.data(args.blocks, seed), cellfree.DownlinkChannel(network, seed)
    frames = cellfree.Channel(network, seed).transmit(data)
    left = air.mismatch(args.blocks)
    # A phase that all antennas share does no harm.
    figures = [np.degrees(np.angle(left * left.mean(axis=1, keepdims=True).conj()).std())]
    for spec in PRECODERS.values():
        sent = cellfree.Precoder(network, spec).process(frames, data)
        result = cellfree.equalise(network, air.transmit(sent.samples, first_block=0))
        figures.append(cellfree.measure(network, result.symbols, data, result.sinr).sum_se)
    return figures


def mean(keys: dict[str, Any], label: str) -> np.ndarray:
    figures = np.mean([one_drop(keys, seed) for seed in range(args.drops)], axis=0)
    print(f"{label:34}", *(f"{figure:8.2f}" for figure in figures), flush=True)
    return figures


print("RMS phase error in degrees, and measured sum SE in bit/s/Hz:", ", then ".join(PRECODERS))
reciprocal, *_ = [mean(keys, label) for label, keys in CASES.items()]
figure, [panel] = plotting.journal_panels(1, 1, 5)
styles: dict[str, dict[str, Any]] = {}
for dash, (cause, points) in zip(plotting.DASHES, CAUSES.items(), strict=False):
    rows = [mean(CALIBRATED | keys, str(keys)) for keys in points]
    error_deg, *curves = np.transpose(rows)
    for index, (name, sum_se) in enumerate(zip(PRECODERS, curves, strict=True)):
        style = styles[f"{name}, {cause}"] = plotting.look(index) | {"linestyle": dash}
        panel.plot(error_deg, sum_se, **style)
styles["reciprocal radios"] = {"color": "0.6", "linewidth": 1}
for sum_se in reciprocal[1:]:
    panel.axhline(sum_se, **styles["reciprocal radios"])
panel.set(xscale="log", xlabel="RMS phase error after calibration (degrees)")
panel.set(ylim=(0, None), ylabel="Sum SE, measured (bit/s/Hz)")
plotting.finish(figure, styles, [])
plotting.save(figure, Path("calibration"))
