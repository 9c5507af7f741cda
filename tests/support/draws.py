# SPDX-License-Identifier: GPL-3.0-or-later
"""Seeded draws of small scenarios and receivers, over every key and option."""

import random

import numpy as np
from gnuradio import cellfree

SIZES = {
    "aps": [1, 4, 7],
    "antennas_per_ap": [1, 1, 2],
    "users": [1, 3, 5],
    "tau_c": [5, 24, 48, 60],
    "tau_p": [None, 2, 4],
    "side_m": [60, 400],
    "blocks_per_slot": [None, 2, 3, 4],
    "modulation": ["gaussian", "gaussian", "qpsk", "qam16", "qam256"],
}
RADIO_FAULTS = {
    "frequency_offset_hz": [20, 300],
    "phase_offset_deg": [40, "random"],
    "phase_noise_hz": [2],
    "clipping_db": [3, 12],
    "outage": [0.3, 1],
}
GENERAL = {
    "ap_layout": ["random"],
    "ap_height_m": [2],
    "user_height_m": [1.5],
    "wrap_around": [False],
    "pilot_rule": ["cells", "random"],
    "power_mw": [1e-3, 1e4],
    "pilot_power_mw": [1, 1e3],
    "bandwidth_hz": [1e5],
    "noise_figure_db": [20],
    "gain_at_1m_db": [-60],
    "path_loss_exponent": [2],
    "shadowing_db": [0, 12],
    "shadowing_distance_m": [0],
    "snr_db": [-30, 10, 60],
    "estimate_error_db": [-15],
    "angular_spread_deg": [None, 0],
    "rician_k_db": [10, "distance"],
    "los_phase": ["random"],
    "carrier_hz": [28e9],
    "block_duration_s": [1e-4],
    "power_control": ["fractional", "max-min", "sum-se"],
    "power_exponent": [0.5],
    "power_receiver": ["mf"],
    "power_kind": ["uatf"],
    "scheme": ["drawn-pilots", "drawn-powers:least=0.5"],
    "path_loss": ["three-slope", "umi", "indoor-open", "drawn-law"],
    "converter_bits": [1, 6],
    "fronthaul_bits": [3],
    "amplifier_efficiency": [0.1],
    "user_circuit_w": [0],
    "antenna_circuit_w": [1],
    "fronthaul_w": [0],
    "fronthaul_w_per_gbit_s": [2],
    "known_gains": [False],
    "ap_sites": ["aps.csv"],
    "user_sites": ["users.csv"],
    **{f"{side}_{key}": values for key, values in RADIO_FAULTS.items() for side in ("user", "ap")},
}
# Each feature has its chance, the keys that turn it on, and those that only matter with it.
FEATURES = [
    (0.2, {"speed_m_s": [1, 20]}, {"update_blocks": [1, 5]}),
    (0.1, {"activity": [0.6], "update_blocks": [2, 100]}, {}),
    (
        0.04,
        {
            "channels": ["paths.npz:a"],
            "path_delays": ["paths.npz:tau"],
            "file_axes": ["antenna,user,path,block"],
            "waveform": ["ofdm"],
            "blocks_per_slot": [2, 4],
        },
        {},
    ),
    (0.15, {"links_per_user": [1, 3, 4]}, {}),
    (0.1, {"gains": ["gains.npy"], "file_axes": ["ap,user"]}, {"file_unit": ["db_over_noise"]}),
    (0.1, {"channels": ["channels.npy"], "file_axes": ["block,antenna,user"]}, {}),
    (
        0.3,
        {"waveform": ["ofdm"], "blocks_per_slot": [2, 4]},
        {
            "subcarriers_per_block": [1, 6],
            "subcarrier_spacing_hz": [30e3],
            "fft_size": [128],
            "prefix_samples": [12],
            "guard_samples": [40],
            "delay_spread_s": [3e-7],
            "multipath": ["tdl-c", "tdl-d"],
            "user_timing_offset_s": [1e-6],
            "ap_timing_offset_s": [2e-6],
        },
    ),
    (
        0.08,
        {"beacon": [True], "waveform": ["ofdm"], "tau_c": [8, 12]},
        {
            "user_oscillator_ppm": [2, 100],
            "ap_oscillator_ppm": [2],
            "ap_start_s": [1e-3],
            "ap_gain_db": [40],
            "ap_dc_db": [20],
        },
    ),
    (
        0.4,
        {"coding": ["ldpc"], "blocks_per_slot": [2, 3], "modulation": ["gaussian"]},
        {
            "mcs": [0, 9, 20],
            "mcs_table": ["qam64", "low_se"],
            "target_bler": [0.2],
            "retransmissions": [1, 3],
            "feedback_slots": [1, 3],
        },
    ),
]

DOWNLINK = (
    {"direction": ["downlink", "both"], "tau_c": [24, 48]},
    {
        "tau_u": [9],
        "tau_d": [8],
        "downlink_pilots": [0, 2, 5],
        "ap_power_mw": [1e-3, 1e4],
        "ap_power_limit": ["block"],
        "ap_power_rule": ["equal", "fill", "max-min", "sum-se"],
        "ap_power_exponent": [1],
        "ap_share_exponent": [0],
        "ap_mismatch_deg": [10, 180],
        "ap_mismatch_db": [3],
        "user_mismatch_deg": [180],
        "user_mismatch_db": [3],
        "calibration": [True],
        "calibration_snr_db": [-20, 40],
        "calibration_blocks": [1, 5],
    },
)
"""The keys that turn it on, and those that only matter with it."""

STAGE_OPTIONS = {
    "refine": [2],
    "estimator": ["known", "learned", "ls", "perfect", "drawn"],
    "tracking": ["on"],
}
DECODER_OPTIONS = {"turbo": [3], "ldpc_iterations": [4]}
SELECTION = {"mu": [1, 3], "theta": [0.01], "select": ["cluster", "drawn"]}
DISTRIBUTED = {"select": ["all"], "weights": ["equal"]}
RECEIVERS = {
    **{name: {} for name in ["mf", "mmse-sic", "f-ic", "zf", "drawn"]},
    **{
        name: {"select": ["all", "cluster", "drawn"]}
        for name in ["mmse", "pmmse", "przf", "mr", "smallcell"]
    },
    **dict.fromkeys(["lmmse", "lpmmse", "lmr"], DISTRIBUTED),
    "uc": SELECTION,
    "japsic": {
        **SELECTION,
        "stages": [0, 3],
        "schedule": ["parallel"],
        "decisions": ["soft"],
        "adapt": ["mu", "theta"],
        "target_db": [5],
        "peak_share": [0.9],
        "max_stages": [4],
        "form": ["plain", "folded"],
    },
}


def _least_squares(frames, network):
    g = network.pilots.conj().T @ frames[:, : network.tau_p] / network.tau_p
    z = np.tile(np.eye(network.antennas_per_ap), (len(frames), 1, network.aps))
    return g * np.sqrt(network.power_mw / network.pilot_power_mw)[:, None], z


def _matched_filter(y, g, z, network):
    energy = (abs(g) ** 2).sum(axis=2) + 1e-9
    return np.einsum("bta,bka->btk", y, g.conj()) / energy[:, None], 1 / energy


def register_plugins():
    cellfree.register_scheme(
        "drawn-pilots", lambda n, rng: n.replace(pilot_index=rng.integers(0, n.tau_p, n.users))
    )
    cellfree.register_scheme(
        "drawn-powers",
        lambda n, rng, least=0.1: n.replace(power_mw=n.power_mw * rng.uniform(least, 1, n.users)),
    )
    cellfree.register_path_loss(
        "drawn-law", lambda aps, users, rng: rng.uniform(-110, -70, (len(aps), len(users)))
    )
    cellfree.register_estimator("drawn", _least_squares)
    cellfree.register_detector("drawn", _matched_filter)
    cellfree.register_selection("drawn", lambda g, z, n: g[:, :: n.antennas_per_ap].real > 0)


def draw(seed, folder, fixed=None, downlink=False):
    """A scenario's keys and a receiver's spec. The files that the keys name are in `folder`."""
    if fixed:
        _write_files(fixed[0], folder, np.random.default_rng(seed))
        return fixed
    rng = random.Random(seed)

    def some(table, chance=1.0):
        return {key: rng.choice(values) for key, values in table.items() if rng.random() < chance}

    keys = some(SIZES) | some(GENERAL, 0.07)
    for chance, switches, details in FEATURES:
        if rng.random() < chance and not (downlink and "waveform" in switches):
            keys |= some(switches) | some(details, 0.3)
    if downlink:
        keys |= some(DOWNLINK[0]) | some(DOWNLINK[1], 0.25)
    if "beacon" in keys:
        keys["blocks_per_slot"] = 32
    _write_files(keys, folder, np.random.default_rng(seed))

    name = rng.choice([*RECEIVERS, *["japsic", "japsic", "mmse"] * 2])
    options = some(RECEIVERS[name], 0.15) | some(STAGE_OPTIONS, 0.08 if downlink else 0.2)
    options |= some(DECODER_OPTIONS, 0.4 if "coding" in keys else 0.02)
    settings = ",".join(f"{key}={value}" for key, value in options.items())
    return keys, f"{name}:{settings}" if options else name


def _write_files(keys, folder, rng):
    aps, users = keys["aps"], keys["users"]
    for name, count in [("aps.csv", aps), ("users.csv", users)]:
        places = rng.uniform(0, 200, (count, 2))
        np.savetxt(folder / name, places, "%.1f", ",", header="x,y", comments="")
    np.save(folder / "gains.npy", rng.uniform(-30, 10, (aps, users)))
    parts = rng.standard_normal((6, aps * keys["antennas_per_ap"], 2 * users))
    np.save(folder / "channels.npy", parts.view(complex))
    paths = rng.standard_normal((aps * keys["antennas_per_ap"], users, 3, 2 * 5)).view(complex)
    np.savez(folder / "paths.npz", a=paths, tau=rng.uniform(0, 1e-6, paths.shape[:3]))
