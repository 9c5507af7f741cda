# SPDX-License-Identifier: GPL-3.0-or-later
"""The uplink comparisons of Demir, Björnson and Sanguinetti's textbook."""
