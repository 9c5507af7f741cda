# SPDX-License-Identifier: GPL-3.0-or-later
"""Two schemes: a rule for pilots, and a rule for powers.

cellfree sweep book --plugin scheme.py --receiver pmmse --vary scheme=none,unlike,even --drops 20
"""

import numpy as np
from gnuradio import cellfree


def unlike(network: cellfree.Network, rng: np.random.Generator) -> cellfree.Network:
    """Each user in turn takes the pilot whose users are heard least like itself."""
    gain = 10 ** (network.gain_db / 10)  # [ap, user]
    shape = gain / np.linalg.norm(gain, axis=0)
    likeness, pilots = shape.T @ shape, np.full(network.users, -1)
    for user in rng.permutation(network.users):
        pilots[user] = np.argmin([likeness[user, pilots == t].sum() for t in range(network.tau_p)])
    return network.replace(pilot_index=pilots)


def even(
    network: cellfree.Network, rng: np.random.Generator, exponent: float = 0.5
) -> cellfree.Network:
    """Users whom the APs hear well send with less power."""
    heard = (10 ** (network.gain_db / 10)).sum(axis=0)
    return network.replace(power_mw=network.power_mw * (heard.min() / heard) ** exponent)


cellfree.register_scheme("unlike", unlike)
cellfree.register_scheme("even", even)
