# SPDX-License-Identifier: GPL-3.0-or-later
"""The downlink on NumPy arrays: precoders, their powers, the way to the users, and meters."""
