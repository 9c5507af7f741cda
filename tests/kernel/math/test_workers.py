# SPDX-License-Identifier: GPL-3.0-or-later
"""The thread pool under the thread sanitizer."""

from pathlib import Path

import pytest

from support import ROOT, bare


@pytest.mark.unsanitized
def test_the_pool_has_no_data_race(tmp_path):
    sources = [Path(__file__).with_name("workers_stress.cc"), ROOT / "lib/kernel/math/workers.cc"]
    options = ["-std=c++17", "-g1", "-fsanitize=thread", f"-I{ROOT}/include", f"-I{ROOT}/lib"]
    bare(tmp_path, "c++", *options, *sources, "-o", "stress")
    # Older sanitizers cannot map their memory if the kernel randomises addresses widely.
    done = bare(tmp_path, "setarch", "-R", "./stress", TSAN_OPTIONS="halt_on_error=1")
    assert (done.stdout, done.stderr) == ("0 failures\n", "")
