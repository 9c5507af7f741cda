# SPDX-License-Identifier: GPL-3.0-or-later
"""What a network is, and the checks and small tools that every layer shares."""
