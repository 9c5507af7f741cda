// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/cellfree/kernel/dimensions.h>
#include <gnuradio/cellfree/kernel/impairments.h>
#include <gnuradio/cellfree/kernel/modulation.h>
#include <gnuradio/cellfree/kernel/ofdm_format.h>
#include <gnuradio/cellfree/model/network.h>
