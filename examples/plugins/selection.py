# SPDX-License-Identifier: GPL-3.0-or-later
"""An AP selection: the fewest APs that hold some share of each user's estimated power.

cellfree sweep --plugin selection.py --receiver japsic:select=share --vary share=0.9,0.99,0.999
"""

import numpy as np
from gnuradio import cellfree


def by_share(
    g: np.ndarray, z: np.ndarray, network: cellfree.Network, share: float = 0.99
) -> np.ndarray:
    power = (abs(g) ** 2).reshape(network.users, network.aps, -1).sum(axis=2)
    falling = -np.sort(-power, axis=1)
    needed = (falling.cumsum(axis=1) < share * power.sum(axis=1, keepdims=True)).sum(axis=1)
    return power >= falling[np.arange(network.users), needed.clip(max=network.aps - 1), None]


cellfree.register_selection("share", by_share)
