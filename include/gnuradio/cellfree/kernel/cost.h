// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/cellfree/kernel/combiner.h>
#include <gnuradio/cellfree/meters/cost.h>
