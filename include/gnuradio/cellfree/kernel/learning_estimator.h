// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/cellfree/kernel/estimator.h>
#include <gnuradio/cellfree/estimation/learning_estimator.h>
