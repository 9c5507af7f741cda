# SPDX-License-Identifier: GPL-3.0-or-later
"""Links whose receiver knows only the pilots."""

import numpy as np
from gnuradio.cellfree import Network


def pilots_only(network):
    sizes = network.aps, network.antennas_per_ap, network.tau_c
    return Network.from_pilots(network.pilots, *sizes, network.modulation)


def own_link(pilots, count, noise, antennas=6, symbols=30):
    rng, users = np.random.default_rng(0), pilots.shape[1]

    def normal(*shape):
        return rng.normal(0, 0.5**0.5, (*shape, 2)).view(complex)[..., 0]

    g, data = normal(count, users, antennas), normal(count, symbols, users)
    sent = np.concatenate([np.broadcast_to(pilots, (count, *pilots.shape)), data], axis=1)
    frames = sent @ g
    network = Network.from_pilots(pilots, antennas, tau_c=sent.shape[1])
    return network, g, data, frames + noise * normal(*frames.shape)


PILOTS = {
    "in turn": np.repeat(np.eye(2), 2, axis=0),
    "uneven": np.diag([0.1, 3, 1j]),
    "oblique": np.array([[1, 0.5, 0], [0.3j, 1, 1], [0, 2, -1], [1, 1, 1]]),
}
