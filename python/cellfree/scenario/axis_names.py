# SPDX-License-Identifier: GPL-3.0-or-later
"""The words of the key `file_axes`."""

WIDE_AXES = ("subcarrier", "path")
NESTING = ("complex", "block", *WIDE_AXES, "ap", "antenna", "user")
"""The order into which a file's axes are put, outermost first."""
SPARE = "1"
"""Names an axis of length 1 that stands for none of ours, such as a user's one antenna."""
AXIS_NAMES = frozenset({*NESTING, SPARE})
