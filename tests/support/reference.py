# SPDX-License-Identifier: GPL-3.0-or-later
"""From a case of the textbook's MATLAB code to our network, frames and true state."""

import numpy as np
from gnuradio import cellfree


def true_state(case, network):
    identity = np.tile(np.eye(network.antennas_per_ap), (len(case["H"]), 1, network.aps))
    return np.hstack([(case["H"] * np.sqrt(case["p_data"])).swapaxes(1, 2), identity])


def rebuild(case):
    tau_p, index = int(case["tau_p"]), case["pilot_index"]
    network = cellfree.Network.from_gains(
        10 * np.log10(case["R"][:, :, 0, 0].real),
        index,
        tau_c=case["tau_c"],
        tau_p=case["tau_p"],
        power_mw=case["p_data"],
        pilot_power_mw=case["p_pilot"],
        correlation=case["R"] / case["R"][:, :, :1, :1],
    )
    channel = case["H"].swapaxes(1, 2)
    book = np.zeros((tau_p, tau_p), complex)
    book[:, index] = network.pilots
    noise = book @ case["pilot_noise"].swapaxes(1, 2) / np.sqrt(tau_p)
    pilots = network.pilots * np.sqrt(case["p_pilot"]) @ channel + noise
    data = network.data(len(channel)) * np.sqrt(case["p_data"]) @ channel
    return network, np.concatenate([pilots, data], axis=1)
