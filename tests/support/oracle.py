# SPDX-License-Identifier: GPL-3.0-or-later
"""The equations of docs/model/ in plain double-precision NumPy, one block at a time.

Channels are [antenna, user] and samples [antenna, time]. JAPSIC runs symbol by symbol
on the residual, unlike the product, which folds the stages into a matrix.
"""

import numpy as np


def read_spec(network, spec):
    """A receiver's name and settings, with the manual's defaults and not the product's parser."""
    name, _, text = spec.partition(":")
    given = dict(item.split("=") for item in text.split(",") if item)
    numbers = {"mu": int, "stages": int, "theta": float}
    settings = {key: numbers.get(key, str)(value) for key, value in given.items()}
    if not settings.keys() & {"mu", "theta", "select"}:
        if name in ("uc", "japsic"):
            settings["mu"] = min(50, network.aps)
        elif name in ("pmmse", "przf", "lmmse", "lpmmse", "lmr"):
            settings["select"] = "cluster"
    return name, settings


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
        points = network.points()
        y -= np.outer(g[:, left.pop(0)], points[abs(symbols[k, :, None] - points).argmin(1)])
    return symbols.T, sinr


def posterior(x, variance, points):
    """P(point | x) on a new last axis."""
    exponent = -(abs(x[..., None] - points) ** 2) / np.asarray(variance)[..., None]
    weight = np.exp(exponent - exponent.max(-1, keepdims=True))
    return weight / weight.sum(-1, keepdims=True)


def label_bits(points):
    """[label, bit], the most significant first."""
    return np.arange(len(points))[:, None] >> np.arange(len(points).bit_length() - 1)[::-1] & 1


def soft_decisions(network, frame, mu):
    """The symbols and variances of JAPSIC with decisions=soft."""
    linear = receive(network, frame, "japsic", mu=mu)
    g, _, z = estimate(network, frame)
    v = g * linear["selected"].T
    filters = v.conj().T / (z + (abs(g - v) ** 2).sum(1))
    gram, matched = filters @ v, filters @ frame[network.tau_p :].T
    a, others = gram.diagonal().real, gram * (1 - np.eye(len(gram)))
    x = linear["symbols"].T.copy()
    variance = np.ones(x.shape) / linear["sinr"][:, None]
    mean, spread = np.zeros_like(x), np.zeros(x.shape)

    def update(k):
        points = network.points(k)
        weight = posterior(x[k], variance[k], points)
        mean[k] = weight @ points
        spread[k] = (weight * abs(points - mean[k, :, None]) ** 2).sum(1)

    for k in range(len(a)):
        update(k)
    for k in [*np.argsort(-a)] * 3:
        x[k] = (matched[k] - others[k] @ mean) / a[k]
        variance[k] = (abs(others[k]) ** 2 @ spread + a[k]) / a[k] ** 2
        update(k)
    return x.T, variance.T


def refine_once(network, frame):
    """One round with decisions, solved exactly at each AP: the estimates, and Z."""
    g, error, z = estimate(network, frame)
    n, users, y = network.data_symbols, network.users, frame.T.astype(complex)
    known = abs(g.T) ** 2 @ (1 / error)
    mixing = 1.5 * ((1 - np.eye(users)) / (known + 1 / (1 / n + 1 / known.T))).sum(1)
    w = weights("mmse", g, g, z)
    x = w / (w @ g).diagonal()[:, None] @ y[:, network.tau_p :]
    points = network.points()
    weight = posterior(x, (1 / predicted_sinr(w, g, z) + mixing)[:, None], points)
    mean = weight @ points
    sent = np.hstack(
        [(network.pilots * np.sqrt(network.pilot_power_mw / network.power_mw)).T, mean]
    )
    gram = sent @ sent.conj().T + np.diag((weight @ abs(points) ** 2 - abs(mean) ** 2).sum(1))
    gains = 10 ** (network.gain_db / 10) * network.power_mw
    covariances = np.array([np.linalg.inv(gram + np.diag(1 / row)) for row in gains])
    refined = np.einsum("mk,mki->im", y @ sent.conj().T, covariances)
    return refined, 1 + covariances.trace(0, 1, 2).real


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
