# SPDX-License-Identifier: GPL-3.0-or-later
"""The link's work in batched complex64 NumPy, as a process that times one job per request.

It imports nothing of ours, so that any Python with NumPy can run it. A request is a line of
JSON, and the answer a line with the seconds per coherence block.
"""

import json
import sys
import time
from typing import Any

import numpy as np

Array = Any
SQUARE = 1500


def adjoint(matrices: Array) -> Array:
    return matrices.conj().swapaxes(1, 2)


def mmse(g: Array, z: Array) -> tuple[Array, Array]:
    """From g [block, antenna, user] to unit-gain weights [block, user, antenna] and SINR."""
    matched = adjoint(g) / z
    covariance = np.linalg.inv(matched @ g + np.eye(g.shape[2], dtype=g.dtype))
    error = np.einsum("bkk->bk", covariance).real
    return covariance / (1 - error[:, :, None]) @ matched, (1 - error) / error


def japsic(g: Array, z: Array, mu: int, stages: int) -> tuple[Array, Array]:
    """The same for the serial schedule, folded. Users go by number, which saves it a sort."""
    strength = np.square(g.real) + np.square(g.imag)
    weakest = np.partition(strength, -mu, axis=1)[:, -mu, None]
    dropped = strength < weakest
    v = g * ~dropped
    matched = adjoint(v) / (z + np.einsum("bak,bak->ba", strength, dropped)[:, None])
    system = matched @ v + np.eye(g.shape[2], dtype=g.dtype)
    sweep = np.linalg.inv(np.tril(system))
    coupling = sweep @ np.triu(system, 1)
    folded = sweep
    for _ in range(stages):
        folded = sweep - coupling @ folded
    weights = folded @ matched
    response = weights @ g
    gain = np.einsum("bkk->bk", response)
    wanted = np.abs(gain) ** 2
    received = np.sum(np.abs(response) ** 2, axis=2) + np.abs(weights) ** 2 @ z
    return weights / gain[:, :, None], wanted / (received - wanted)


class Rival:
    """Random arrays of a link's sizes: the time does not depend on the values."""

    def __init__(self, blocks: int, antennas: int, users: int, tau_c: int, tau_p: int) -> None:
        self.rng = np.random.default_rng(0)
        self.blocks, self.tau_p = blocks, tau_p
        self.sent = self.normals(blocks, tau_c, users)
        self.frames = self.normals(blocks, tau_c, antennas)
        self.pilots = self.normals(tau_p, tau_p)
        self.gains = np.abs(self.normals(users, antennas))
        self.z = 1 + self.gains[0]
        self.square = self.rng.standard_normal((SQUARE, SQUARE), np.float32)
        self.floor_share = 8 * users * antennas * (tau_c - tau_p) / (2 * SQUARE**3)

    def normals(self, *shape: int) -> Array:
        return self.rng.standard_normal((*shape, 2), np.float32).view(np.complex64)[..., 0]

    def emulate(self) -> Array:
        received = self.sent @ (self.gains * self.normals(self.blocks, *self.gains.shape))
        received += self.normals(*received.shape)
        return received

    def receive(self, name: str, **settings: int) -> Array:
        despread = self.pilots @ self.frames[:, : self.tau_p]
        g = self.gains * despread[:, np.arange(len(self.gains)) % self.tau_p]
        rule: Any = {"mmse": mmse, "japsic": japsic}[name]
        weights, _ = rule(g.swapaxes(1, 2), self.z, **settings)
        return self.frames[:, self.tau_p :] @ weights.swapaxes(1, 2)

    def seconds_per_block(self, name: str, **settings: int) -> float:
        start = time.perf_counter()
        if name == "floor":
            self.square @ self.square
            return (time.perf_counter() - start) * self.floor_share
        self.emulate() if name == "emulator" else self.receive(name, **settings)
        return (time.perf_counter() - start) / self.blocks


if __name__ == "__main__":
    rival = Rival(*map(int, sys.argv[1:]))
    print(np.__version__, flush=True)
    for request in sys.stdin:
        print(rival.seconds_per_block(**json.loads(request)), flush=True)
