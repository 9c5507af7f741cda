# SPDX-License-Identifier: GPL-3.0-or-later
"""The whole chain, under a counting allocator."""

import os
import subprocess
import sys

import numpy as np
import pytest

COUNTER = """
#include <stddef.h>
void *__libc_malloc(size_t), *__libc_memalign(size_t, size_t);
long allocations;
void *malloc(size_t size) { ++allocations; return __libc_malloc(size); }
void *aligned_alloc(size_t to, size_t size) { ++allocations; return __libc_memalign(to, size); }
"""
COUNTING = """
import ctypes, functools
from gnuradio import cellfree
count = ctypes.c_long.in_dll(ctypes.CDLL(None), "allocations")
town = cellfree.load_scenario("large", aps=401, users=141, side_m=2000, tau_c=45).drop()
network = cellfree.load_scenario(aps=30, users=13, tau_c=60, modulation="qpsk").drop()
specs = "mf mmse mmse-sic japsic:adapt=mu japsic:refine=2,decisions=soft"
links = [(town, "japsic:mu=20"), *((network, spec) for spec in specs.split())]
arrays = cellfree.load_scenario("book", aps=5, users=6, tau_c=40, rician_k_db=0, speed_m_s=0).drop()
links += [(arrays, spec) for spec in ("pmmse", "lpmmse", "japsic:refine=2")]
kept = cellfree.load_scenario("book", aps=16, users=6, tau_c=40, links_per_user=4).drop()
links += [(kept, spec) for spec in ("pmmse", "lpmmse", "japsic:mu=3")]
radios = {"user_phase_noise_hz": 1, "ap_timing_offset_s": 1e-6, "delay_spread_s": 1e-7}
ofdm = cellfree.load_scenario(
    "testbed", waveform="ofdm", blocks_per_slot=8, antennas_per_ap=2, modulation="qpsk", **radios
)
links += [(ofdm.drop(), "mmse:estimator=learned,refine=1,tracking=on")]
for net, spec in links:
    channel, receiver = cellfree.Channel(net), cellfree.Receiver(net, spec)
    def allocations(blocks):
        before, data = count.value, net.data(blocks)
        cellfree.measure(net, receiver.process(channel.transmit(data, 0)).symbols, data)
        return count.value - before
    allocations(240), allocations(40)
    print(allocations(40), allocations(240))
"""


def counted(script, tmp_path):
    library = tmp_path / "counter.so"
    build = ["cc", "-shared", "-fPIC", "-xc", "-", "-o", library]
    subprocess.run(build, input=COUNTER, text=True, check=True, timeout=60)
    environment = os.environ | {"LD_PRELOAD": str(library)}
    printed = subprocess.check_output(
        [sys.executable, "-c", script], env=environment, text=True, timeout=100
    )
    return np.array(printed.split(), int)


@pytest.mark.unsanitized
def test_kernels_allocate_nothing_per_block(tmp_path):
    counts = counted(COUNTING, tmp_path).reshape(13, 2)
    assert np.all(counts > 0)  # The arrays of each call
    assert np.all(counts[:, 1] <= counts[:, 0] + 2), counts


SWITCHING = """
import ctypes
from gnuradio import cellfree
count = ctypes.c_long.in_dll(ctypes.CDLL(None), "allocations")
scenario = cellfree.load_scenario("book", aps=16, users=6, tau_c=40, modulation="qpsk")
for change in ({}, {"modulation": "qam64"}, {"power_mw": 7}):
    networks = [scenario.drop(), scenario.replace(**change).drop()]
    network = networks[0].followed_by(lambda epoch: networks[epoch % 2], 1)
    frames = cellfree.Channel(network).transmit(network.data(20))
    receiver = cellfree.Receiver(network, "pmmse:refine=1")
    receiver.process(frames[:2])
    before = count.value
    receiver.process(frames[2:])
    print(count.value - before)
"""


@pytest.mark.unsanitized
def test_a_change_of_modulation_rebuilds_no_estimator_or_combiner(tmp_path):
    unchanged, modulation, power = counted(SWITCHING, tmp_path)
    assert modulation <= unchanged + 2
    assert power > 10 * unchanged
