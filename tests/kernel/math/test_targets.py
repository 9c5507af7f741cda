# SPDX-License-Identifier: GPL-3.0-or-later
"""The choice of instruction set."""

from gnuradio import cellfree


def test_the_best_target_runs_by_default():
    targets = cellfree.vector_targets()
    assert cellfree.vector_target() == targets[0]
    assert targets[-1] in ("SCALAR", "EMU128", "SSE2")
    with open("/proc/cpuinfo") as cpu:
        if " avx2 " in cpu.read():
            assert targets[0].startswith("AVX")
