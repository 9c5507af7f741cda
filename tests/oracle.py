# SPDX-License-Identifier: GPL-3.0-or-later
"""The equations of docs/model.md in plain double-precision NumPy, one block at a time.

Channels are [antenna, user] and samples [antenna, time]. JAPSIC runs symbol by symbol
on the residual, unlike the product, which folds the stages into a matrix.
"""

import numpy as np


def estimate(network, frame):
    """The estimates, their error variances, and the diagonal of Z."""
    beta = 10 ** (network.gain_db / 10)
    p, q, tau_p = network.power_mw, network.pilot_power_mw, network.tau_p
    r = frame[:tau_p].T.astype(complex) @ network.pilots.conj()
    shares = network.pilot_index[:, None] == network.pilot_index
    psi = 1 + tau_p * (q * beta) @ shares
    error = p * beta * (1 - tau_p * q * beta / psi)
    return np.sqrt(p * q) * beta * r / psi, error, 1 + error.sum(1)


def select(g, power_mw, mu=None, theta=None):
    power = abs(g) ** 2
    rank = (-power).argsort(0, kind="stable").argsort(0)
    if theta is not None:
        return (power / power_mw >= theta) | (rank == 0)
    return rank < (mu or len(g))


def serial(g, v, z, y, stages):
    z = z + (abs(g - v) ** 2).sum(1)
    a = (abs(v) ** 2 / z[:, None]).sum(0)
    s = np.zeros((g.shape[1], y.shape[1]), complex)
    e = y.astype(complex)
    for _ in range(stages + 1):
        for k in np.argsort(-a, kind="stable"):
            delta = ((v[:, k].conj() / z) @ e - s[k]) / (a[k] + 1)
            s[k] += delta
            e -= np.outer(v[:, k], delta)
    return s


def parallel(g, v, z, y, stages):
    combining = v.conj().T / (abs(v) ** 2).sum(0)[:, None]
    s = combining @ y
    for _ in range(stages):
        residual = y - g @ s
        s = np.array([w @ (residual + np.outer(g[:, k], s[k])) for k, w in enumerate(combining)])
    return s


def weights(name, g, v, z, stages=10, schedule="serial", **_):
    """The rows w_k^H. Being linear, JAPSIC gives its weights when it is fed the identity."""
    if name == "mmse":
        return np.linalg.solve(g @ g.conj().T + np.diag(z), g).conj().T
    if name == "japsic":
        return {"serial": serial, "parallel": parallel}[schedule](g, v, z, np.eye(len(g)), stages)
    return v.conj().T


def predicted_sinr(w, g, z):
    mix = abs(w @ g) ** 2
    others = (mix * (1 - np.eye(len(mix)))).sum(1)
    return mix.diagonal() / (others + abs(w) ** 2 @ z)


def receive(network, frame, name, state=None, **settings):
    """What `Receiver.process` should give for one block, in its layout."""
    g, _, z = estimate(network, frame)
    if state is not None:
        g, z = state[:-1].T.astype(complex), state[-1].real.astype(float)
    selected = select(g, network.power_mw, settings.get("mu"), settings.get("theta"))
    v = g * selected
    w = weights(name, g, v, z, **settings)
    return {
        "estimate": g.T,
        "selected": selected.T,
        "symbols": frame[network.tau_p :] @ (w / (w @ g).diagonal()[:, None]).T,
        "sinr": predicted_sinr(w, g, z),
        "ideal": (abs(v) ** 2).sum(0) ** 2 / (z @ abs(v) ** 2),
    }


def mmse_sic(network, frame):
    """Symbols before each decision, and predicted SINRs, with one solve per user."""
    g, _, z = estimate(network, frame)
    y = frame[network.tau_p :].T.astype(complex)
    left = list(np.argsort(-predicted_sinr(weights("mmse", g, g, z), g, z)))
    symbols, sinr = np.zeros((network.users, y.shape[1]), complex), np.zeros(network.users)
    while left:
        w = weights("mmse", g[:, left], None, z)
        k = left[0]
        sinr[k] = predicted_sinr(w, g[:, left], z)[0]
        symbols[k] = w[0] @ y / (w[0] @ g[:, k])
        points = network.constellation
        y -= np.outer(g[:, left.pop(0)], points[abs(symbols[k, :, None] - points).argmin(1)])
    return symbols.T, sinr


def measured_sinr(symbols, sent):
    x, s, n = symbols.astype(complex), sent.astype(complex), len(sent)
    gain = (x * s.conj()).sum(0) / (abs(s) ** 2).sum(0)
    ratio = (abs(gain * s) ** 2).sum(0) / (abs(x - gain * s) ** 2).sum(0)
    return np.maximum(((n - 2) * ratio - 1) / n, 0)


def threefry(counter, key):
    """Threefry-4x32-20 on Python integers."""
    rotations = [(10, 26), (11, 21), (13, 27), (23, 5), (6, 20), (17, 11), (25, 10), (18, 20)]
    keys = [*key, 0x1BD11BDA ^ key[0] ^ key[1] ^ key[2] ^ key[3]]
    x = [(c + k) % 2**32 for c, k in zip(counter, key, strict=True)]
    for index in range(20):
        pairs = [(0, 3), (2, 1)] if index % 2 else [(0, 1), (2, 3)]
        for (a, b), bits in zip(pairs, rotations[index % 8], strict=True):
            x[a] = (x[a] + x[b]) % 2**32
            x[b] = ((x[b] << bits | x[b] >> (32 - bits)) % 2**32) ^ x[a]
        if index % 4 == 3:
            step = index // 4 + 1
            x = [(x[i] + keys[(step + i) % 5] + step * (i == 3)) % 2**32 for i in range(4)]
    return x
