# SPDX-License-Identifier: GPL-3.0-or-later
"""Whole experiments, built from the blocks and the arrays."""
