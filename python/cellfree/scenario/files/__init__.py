# SPDX-License-Identifier: GPL-3.0-or-later
"""The readers of users' files. Each reports what it took and what it left out."""
