// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/cellfree/kernel/events.h>
#include <gnuradio/cellfree/kernel/network.h>
#include <gnuradio/cellfree/estimation/estimator.h>
