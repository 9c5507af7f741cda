# SPDX-License-Identifier: GPL-3.0-or-later
"""Stock constellations, and a network with room for each kind."""

from gnuradio import cellfree, digital

STOCK = [digital.constellation_qpsk(), digital.constellation_16qam(), digital.qam_constellation(64)]
SMALL = cellfree.load_scenario(aps=13, users=7, tau_c=33, side_m=500, pilot_rule="greedy")
