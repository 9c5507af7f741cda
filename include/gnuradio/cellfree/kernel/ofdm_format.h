// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/cellfree/kernel/dimensions.h>
#include <gnuradio/cellfree/kernel/matrix.h>
#include <gnuradio/cellfree/model/ofdm_format.h>
