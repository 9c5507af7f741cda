# SPDX-License-Identifier: GPL-3.0-or-later
"""A mistake in Python is a ValueError that names the argument."""

import numpy as np
import pytest
from gnuradio import cellfree

load = cellfree.load_scenario
NET = load(aps=4, users=2, tau_c=10).drop()
GAINS = np.zeros((4, 2))
FRAMES = np.ones((1, 10, 4))


def from_gains(**changes):
    return cellfree.Network.from_gains(**{"gain_db": GAINS, "pilot_index": [0, 1]} | changes)


MISTAKES = {
    "no such file, and the presets are: paper": lambda: load("papr"),
    "cannot be read": lambda: load("."),
    "scenario = 3": lambda: load(3),
    "unknown scenario key 'Users'": lambda: load(Users=3),
    "aps = 16385: must be a whole number from 1 to 16384": lambda: load(aps=16385),
    "users = 8193": lambda: load(users=8193),
    "users = True": lambda: load(users=True),
    "users = 2.5": lambda: load(users=2.5),
    "tau_c = 100001": lambda: load(tau_c=100_001),
    "tau_p = 200: .*less than tau_c": lambda: load(tau_p=200),
    "needs about .* GB": lambda: load(aps=16384, users=8192, tau_c=100_000, blocks_per_slot=999),
    "antennas_per_ap = 164: must be .* 1 to 163": lambda: load(antennas_per_ap=164),
    "power_mw has 2 values": lambda: load(power_mw=[1, 2]),
    "modulation = 'qam32': must be one of gaussian, qpsk": lambda: load(modulation="qam32"),
    "seed = -1": lambda: load().drop(-1),
    r"gain_db has shape \[4\]": lambda: from_gains(gain_db=np.zeros(4)),
    r"gain_db\[0, 0\] = nan": lambda: from_gains(gain_db=GAINS * np.nan),
    r"gain_db\[0, 0\] = inf": lambda: from_gains(gain_db=GAINS + np.inf),
    "gain_db = .*real numbers": lambda: from_gains(gain_db=GAINS + 1j),
    "gain_db = .*one length": lambda: from_gains(gain_db=[[1, 2], [3]]),
    r"pilot_index\[1\] = 10": lambda: from_gains(pilot_index=[1, 10]),
    r"pilot_index\[0\] = 0.5": lambda: from_gains(pilot_index=[0.5, 1]),
    r"pilot_index has shape \[3\]: must be \[user = 2\]": lambda: from_gains(pilot_index=[0] * 3),
    "power_mw = -1": lambda: from_gains(power_mw=-1),
    "pilot_power_mw has shape": lambda: from_gains(pilot_power_mw=[1, 2, 3]),
    "modulation = 4": lambda: from_gains(modulation=4),
    r"correlation\[0, 0\] must be Hermitian and pos": lambda: from_gains(
        correlation=np.broadcast_to([[1, 2], [2, 1]], (4, 2, 2, 2))
    ),
    r"correlation has shape \[4, 2, 2, 3\]": lambda: from_gains(correlation=np.ones((4, 2, 2, 3))),
    "los = .*unit modulus": lambda: from_gains(rician_k_db=3, los=np.zeros((4, 2, 1))),
    "los .* need rician_k_db": lambda: from_gains(los=np.ones((4, 2, 1))),
    "rician_k_db = nan": lambda: from_gains(rician_k_db=np.nan),
    "doppler = 0.5": lambda: from_gains(doppler=0.5),
    "speed_m_s = 900.0: must be at most 599": lambda: load(speed_m_s=900),
    "power_control = 'best'": lambda: load(power_control="best"),
    "power_receiver = 'mmse-sic'": lambda: load(power_control="max-min", power_receiver="mmse-sic"),
    "mu = 2 and select = 'cluster'": lambda: cellfree.Receiver(NET, "japsic:mu=2,select=cluster"),
    "weights = 'mean'": lambda: cellfree.Receiver(NET, "lmmse:weights=mean"),
    "receiver = 'mmse': must be a distributed": lambda: cellfree.distributed_bound(
        NET, "mmse", *[cellfree.Channel(NET).state(1)] * 2
    ),
    "unit diagonal": lambda: from_gains(correlation=np.zeros((4, 2, 1, 1))),
    "pilots must be finite": lambda: cellfree.Network.from_pilots([[np.nan]], aps=1),
    "blocks = -1": lambda: NET.data(-1),
    "blocks = 1000000000000 needs about": lambda: NET.data(10**12),
    "network = .*must be a Network": lambda: cellfree.Channel(load()),
    "network = None": lambda: cellfree.channel_estimator(None),
    "threads = 0": lambda: cellfree.Channel(NET, threads=0),
    r"data has shape \[1, 10, 4\].*tau_p = 9, user = 2": lambda: cellfree.Channel(NET).transmit(
        FRAMES
    ),
    r"frames has shape \[10, 4\]": lambda: cellfree.Receiver(NET).process(FRAMES[0]),
    "state has shape": lambda: cellfree.Receiver(NET).process(FRAMES, state=FRAMES),
    "data has shape .*block = 1": lambda: cellfree.measure(NET, NET.data(1), NET.data(2)),
    "sinr must hold": lambda: cellfree.spectral_efficiency(NET, [[-3, 1]]),
    "receiver = 'ml': must be one of mf, ": lambda: cellfree.Receiver(NET, "ml"),
    "mmse has no setting 'mu'": lambda: cellfree.combiner(NET, "mmse:mu=2"),
    "KEY=VALUE": lambda: cellfree.Receiver(NET, "japsic:mu"),
    "'mu' is given twice": lambda: cellfree.Receiver(NET, "japsic:mu=1,mu=2"),
    "mu = 'none'": lambda: cellfree.Receiver(NET, "japsic:mu=none"),
    "mu = 5: must be a whole number from 1 to 4": lambda: cellfree.japsic_combiner(NET, mu=5),
    "give one of them": lambda: cellfree.japsic_combiner(NET, mu=2, theta=0.1),
    "theta = -1": lambda: cellfree.japsic_combiner(NET, theta=-1),
    "theta = nan": lambda: cellfree.japsic_combiner(NET).set_theta(np.nan),
    "stages = 10001": lambda: cellfree.japsic_combiner(NET, stages=10_001),
    "schedule = 'jacobi'": lambda: cellfree.japsic_combiner(NET, schedule="jacobi"),
    "seed = '1'": lambda: cellfree.user_source(NET, seed="1"),
    "seed = 18446744073709551616": lambda: cellfree.channel_emulator(NET, seed=2**64),
    "user = 2": lambda: cellfree.user_select(NET, 2),
    "kind = 'best'": lambda: cellfree.link_meter(NET, kind="best"),
    "target = 'MMX'": lambda: cellfree.set_vector_target("MMX"),
}


@pytest.mark.parametrize("message", MISTAKES)
def test_mistake(message):
    with pytest.raises(ValueError, match=message):
        MISTAKES[message]()


def test_no_blocks_in_no_blocks_out():
    data = NET.data(0)
    result = cellfree.Receiver(NET).process(cellfree.Channel(NET).transmit(data))
    assert result.symbols.shape == (0, 9, 2)
    assert cellfree.measure(NET, result.symbols, data).sum_se is None
