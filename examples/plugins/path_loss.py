# SPDX-License-Identifier: GPL-3.0-or-later
"""A law of path loss: free space at 2 GHz, and a wall every few metres.

cellfree sweep testbed --plugin path_loss.py --set path_loss=walls --vary wall_db=0,3,6 --drops 20
"""

import numpy as np
from gnuradio import cellfree


def walls(
    ap_xyz_m: np.ndarray,
    user_xyz_m: np.ndarray,
    rng: np.random.Generator,
    wall_db: float = 3,
    room_m: float = 10,
) -> np.ndarray:
    aps, users = ap_xyz_m[:, None], user_xyz_m[None]
    crossed = abs(aps[..., :2] // room_m - users[..., :2] // room_m).sum(axis=2)
    return -38.5 - 20 * np.log10(np.linalg.norm(aps - users, axis=2)) - wall_db * crossed


cellfree.register_path_loss("walls", walls)
