# SPDX-License-Identifier: GPL-3.0-or-later
"""The link as GNU Radio blocks, and whole flowgraphs of them."""
