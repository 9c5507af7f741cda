# SPDX-License-Identifier: GPL-3.0-or-later
"""Receivers, and the link as functions on arrays."""
