// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// The constants of the turbo loop and of link adaptation that come from data and not from
// theory. All were fitted on the preset paper, for the most goodput.

#include <cstddef>

namespace gr::cellfree::kernel::fitted {

constexpr size_t first_rounds = 6;
constexpr size_t rounds = 2;
constexpr size_t iterations = 5;
constexpr double alpha = 0.98;
constexpr double most_u = 1.5;
constexpr double least_cal = 0.5;
constexpr double most_cal = 20;
constexpr size_t stall_span = 3;
constexpr double stall = -1000;
constexpr double turbo_db = 0.5;
constexpr double plain_db = -3.5;
constexpr double sinr_memory = 8;
constexpr double first_step_db = 2;
constexpr double last_step_db = 0.5;
constexpr double settling_slots = 4;
constexpr double searching_bler = 0.3;
constexpr size_t searching_slots = 6;

} // namespace gr::cellfree::kernel::fitted
