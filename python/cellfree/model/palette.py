# SPDX-License-Identifier: GPL-3.0-or-later
"""Okabe and Ito's colours, which colour-blind readers can tell apart."""

COLOURS = ["#0072B2", "#D55E00", "#009E73", "#000000", "#CC79A7", "#E69F00", "#56B4E9", "#888888"]
