// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/cellfree/kernel/network.h>
#include <gnuradio/cellfree/waveform/burst_finder.h>
