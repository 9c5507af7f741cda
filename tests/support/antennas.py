# SPDX-License-Identifier: GPL-3.0-or-later
"""The receivers that APs with several antennas are tested with."""

SPECS = [
    "mf",
    "uc:mu=1",
    "mmse",
    "mmse:select=cluster",
    "pmmse",
    "pmmse:select=all",
    "przf",
    "japsic:mu=1,stages=3",
    "japsic:theta=0.3,stages=2",
    "japsic:select=cluster",
    "japsic:select=all,stages=2,schedule=parallel",
    "lmr:weights=equal",
    "lmmse:weights=equal",
    "lmmse:weights=equal,select=all",
    "lpmmse:weights=equal",
]

EVERY_KIND = [*SPECS[2:], "lmmse", "lpmmse", "mmse-sic", "japsic:adapt=mu", "mmse:refine=3"]
