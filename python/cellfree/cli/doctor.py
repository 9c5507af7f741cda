# SPDX-License-Identifier: GPL-3.0-or-later
"""Check this installation, and name the cure for what is wrong."""

from cellfree_doctor.report import add_arguments, execute

__all__ = ["add_arguments", "execute"]
