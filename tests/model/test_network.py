# SPDX-License-Identifier: GPL-3.0-or-later
"""The network as an object."""

import pickle

import numpy as np
import pytest


def test_a_network_is_immutable_and_pickles(small):
    with pytest.raises(ValueError, match="read-only"):
        small.gain_db[0, 0] = 0
    copy = pickle.loads(pickle.dumps(small))
    for field in ("gain_db", "pilots", "power_mw", "pilot_power_mw", "user_xyz_m", "tau_c"):
        np.testing.assert_array_equal(getattr(copy, field), getattr(small, field))
