# SPDX-License-Identifier: GPL-3.0-or-later
"""An estimator: MMSE for uncorrelated antennas, which ignores the links below some SNR.

cellfree sweep --plugin estimator.py --receiver mmse:estimator=sparse --vary least_db=-30,-10,0
"""

import numpy as np
from gnuradio import cellfree


def sparse(
    frames: np.ndarray, network: cellfree.Network, least_db: float = -10
) -> tuple[np.ndarray, np.ndarray]:
    n, tau_p = network.antennas_per_ap, network.tau_p
    gain = 10 ** (network.gain_db.T.repeat(n, axis=1) / 10)  # [user, antenna]
    data = network.power_mw[:, None] * gain
    pilot = tau_p * network.pilot_power_mw[:, None] * gain
    shares_pilot = network.pilot_index[:, None] == network.pilot_index
    factor = np.sqrt(data * pilot) / (shares_pilot @ pilot + 1) * (data > 10 ** (least_db / 10))
    g = factor * (network.pilots.conj().T @ frames[:, :tau_p]) / np.sqrt(tau_p)
    # What is not estimated of a link adds to the noise, which has a variance of 1.
    noise = 1 + (data - factor * np.sqrt(data * pilot)).sum(axis=0)
    z = noise * np.tile(np.eye(n), network.aps)  # [N, antenna]
    return g, np.broadcast_to(z, (len(frames), *z.shape))


cellfree.register_estimator("sparse", sparse)
