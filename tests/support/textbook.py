# SPDX-License-Identifier: GPL-3.0-or-later
"""Multi-antenna APs, clusters and distributed receivers in plain NumPy, with dense matrices."""

import numpy as np
from scipy.linalg import block_diag

from . import oracle


def covariances(network):
    """R [ap, user, N, N] for 1 mW, of Rayleigh fading."""
    correlation = network.correlation
    if correlation is None:
        correlation = np.eye(network.antennas_per_ap)
    return 10 ** (network.gain_db / 10)[..., None, None] * correlation


def estimate(network, frame):
    """The estimates [antenna, user], and their error covariances [ap, user, N, N]."""
    r, n = covariances(network), network.antennas_per_ap
    p, q, tau_p = network.power_mw, network.pilot_power_mw, network.tau_p
    despread = (frame[:tau_p].T.astype(complex) @ network.pilots.conj()).reshape(network.aps, n, -1)
    shares = network.pilot_index[:, None] == network.pilot_index
    psi = np.eye(n) + tau_p * np.einsum("ki,i,miab->mkab", shares, q, r)
    gain = r @ np.linalg.inv(psi)
    g = np.einsum("k,mkab,mbk->mak", np.sqrt(p * q), gain, despread).reshape(network.antennas, -1)
    return g, p[:, None, None] * (r - tau_p * q[:, None, None] * gain @ r)


def noise(errors, users=slice(None)):
    return np.eye(errors.shape[0] * errors.shape[2]) + block_diag(*errors[:, users].sum(1))


def z_of(state, n):
    rows = state[-n:].astype(complex)
    return block_diag(*np.split(rows, rows.shape[1] // n, axis=1))


def clusters(network):
    serves = np.zeros((network.aps, network.users), bool)
    serves[network.gain_db.argmax(0), range(network.users)] = True
    for pilot in set(network.pilot_index):
        sharing = np.flatnonzero(network.pilot_index == pilot)
        serves[range(network.aps), sharing[network.gain_db[:, sharing].argmax(1)]] = True
    return serves


def sinr(w, g, z):
    """For rows w_k^H."""
    mix = abs(w @ g) ** 2
    others = (mix * (1 - np.eye(len(mix)))).sum(1)
    return mix.diagonal() / (others + np.einsum("ka,ab,kb->k", w, z, w.conj()).real)


def serial(g, v, z, n, stages):
    dropped = g - v
    z = z + block_diag(*(rows @ rows.conj().T for rows in np.split(dropped, len(g) // n)))
    filters = np.linalg.solve(z, v).conj().T
    a = (filters @ v).diagonal().real
    s, e = np.zeros(g.T.shape, complex), np.eye(len(g), dtype=complex)
    for k in [*np.argsort(-a, kind="stable")] * (stages + 1):
        delta = (filters[k] @ e - s[k]) / (a[k] + 1)
        s[k] += delta
        e -= np.outer(v[:, k], delta)
    return s


def partial(name, g, errors, serves):
    n, w = errors.shape[2], np.zeros(g.T.shape, complex)
    for k in range(g.shape[1]):
        rows = np.repeat(serves[:, k], n)
        others = serves[serves[:, k]].any(0) | (name == "mmse")
        z = np.eye(len(g)) if name == "przf" else noise(errors, others)
        covariance = (g[:, others] @ g[:, others].conj().T + z)[np.ix_(rows, rows)]
        w[k, rows] = np.linalg.solve(covariance, g[rows, k]).conj()
    return w


def local(name, g, errors, serves):
    """The APs' combiners v [antenna, user]."""
    v = []
    for rows, error, served in zip(np.split(g, len(serves)), errors, serves, strict=True):
        counted = served | (name == "lmmse")
        z = np.eye(len(rows)) + error[counted].sum(0) + rows[:, counted] @ rows[:, counted].conj().T
        v.append(served * (rows if name == "lmr" else np.linalg.solve(z, rows)))
    return np.vstack(v)


def receive(network, frame, name, mu=None, theta=None, select=None, stages=10, **settings):
    g, errors = estimate(network, frame)
    n, z = network.antennas_per_ap, noise(errors)
    strength = np.linalg.norm(g.reshape(network.aps, n, -1), axis=1)
    serves = (
        clusters(network)
        if select == "cluster"
        else oracle.select(strength, network.power_mw, mu, theta)
    )
    v = g * np.repeat(serves, n, axis=0)
    if name in ("mmse", "pmmse", "przf"):
        w = partial(name, g, errors, serves)
    elif name in ("lmmse", "lpmmse", "lmr"):
        w = local(name, g, errors, serves).conj().T
    elif settings.get("schedule") == "parallel":
        w = oracle.parallel(g, v, z, np.eye(len(g)), stages)
    else:
        w = serial(g, v, z, n, stages) if name == "japsic" else v.conj().T
    return {
        "estimate": g.T,
        "z": z,
        "selected": serves.T,
        "symbols": frame[network.tau_p :] @ (w / (w @ g).diagonal()[:, None]).T,
        "sinr": sinr(w, g, z),
        "ideal": (abs(v) ** 2).sum(0) ** 2 / np.einsum("ak,ab,bk->k", v.conj(), z, v).real,
    }


def sampled_bound(v, g, n, lsfd):
    """The bound with whole sample covariances, as in "Making Cell-Free Massive MIMO Competitive".

    Both v and the true g are [block, user, antenna].
    """
    v, g = (x.reshape(*x.shape[:2], -1, n) for x in (v, g))
    result = []
    for k in range(v.shape[1]):
        u = np.einsum("bma,bima->bim", v[:, k].conj(), g)
        b = u[:, k].mean(0)
        total = np.einsum("bim,bil->ml", u, u.conj()) / len(u) - np.outer(b, b.conj())
        total += np.diag((abs(v[:, k]) ** 2).sum(2).mean(0))
        a = np.linalg.solve(total, b) if lsfd else np.ones(len(b))
        result.append(abs(np.vdot(a, b)) ** 2 / np.vdot(a, total @ a).real)
    return np.array(result)
