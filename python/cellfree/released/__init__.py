# SPDX-License-Identifier: GPL-3.0-or-later
"""What keeps programs written for earlier releases working. The product imports none of it."""

from .importer import install

__all__ = ["install"]
