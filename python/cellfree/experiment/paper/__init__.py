# SPDX-License-Identifier: GPL-3.0-or-later
"""Shakya and Ali's paper, reproduced: its figures, its Table III, and a verdict on each claim."""
