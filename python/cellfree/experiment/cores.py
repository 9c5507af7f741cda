# SPDX-License-Identifier: GPL-3.0-or-later
"""How many cores this process may use."""

import os


def usable_cores() -> int:
    if hasattr(os, "sched_getaffinity"):  # macOS does not tie processes to cores.
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
