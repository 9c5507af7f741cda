// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/cellfree/kernel/matrix.h>
#include <gnuradio/cellfree/channel/impairer.h>
#include <gnuradio/cellfree/model/impairments.h>
