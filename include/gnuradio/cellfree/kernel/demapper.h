// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/cellfree/kernel/modulation.h>
#include <gnuradio/cellfree/waveform/demapper.h>
