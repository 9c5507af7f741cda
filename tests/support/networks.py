# SPDX-License-Identifier: GPL-3.0-or-later
"""Networks, and the arrays that they give."""

import numpy as np
from gnuradio import cellfree


def transmit(network, count, seed=0):
    data = network.data(count, seed=seed)
    return data, cellfree.Channel(network, seed=seed).transmit(data)


def assert_close(actual, expected, tolerance, axis=None):
    """The error's norm, along `axis`, is within `tolerance` of the expected value's."""
    error = np.linalg.norm(actual - expected, axis=axis)
    assert np.all(error <= tolerance * np.linalg.norm(expected, axis=axis))


def flat_network(aps=50, users=20, **options):
    return cellfree.Network.from_gains(
        np.zeros((aps, users)), [0] * users, tau_c=21, tau_p=1, power_mw=1, **options
    )


def flat(aps=50, users=20, tau_c=21, **options):
    return cellfree.Network.from_gains(
        np.zeros((aps, users)), [0] * users, tau_c, 1, **{"power_mw": 1} | options
    )


def town(**changes):
    keys = {"aps": 9, "antennas_per_ap": 2, "users": 5, "tau_p": 2, "tau_c": 42, "side_m": 300}
    return cellfree.load_scenario("book", **keys | changes)


POISON = [np.nan, np.inf, complex(0, -np.inf), 1e30, 0]


def poisoned(values, poison, where=(2, -1, 1)):
    values = values.copy()
    values[where if poison else where[0]] = poison
    return values
