// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// The constants of the turbo loop and of link adaptation that do not follow from theory.
// All were fitted on the preset paper, for the most goodput and true variances.

#include <cstddef>

namespace gr::cellfree::kernel::fitted {

//! Rounds of refinement before the first pass.
constexpr size_t blind_rounds = 6;
//! A block gets a second round in a later pass while its users' mean doubt is above this.
constexpr double doubt_for_second_round = 0.075;
//! LDPC iterations in each pass but the last.
constexpr size_t iterations_per_pass = 5;

//! Limits of alpha and of u in expectation propagation.
constexpr double alpha_limit = 0.98, doubt_limit = 1.5;
//! A prior is given as this share of its variance. The estimate then follows it faster.
constexpr double doubt_factor = 0.8;
//! The errors of one pass raise the variances of the next by at most this factor.
constexpr double calibration_limit = 20;
//! Each pass forgets this share of that factor, in dB. It was fitted at 30 dB more power.
constexpr double calibration_decay = 0.15;

//! The loop ends if so many passes change fewer bits per symbol for each open user.
constexpr size_t stall_passes = 3;
constexpr double stall_bits = 0.05;

//! One pass carries as much as Shannon's formula at this much less SINR.
constexpr double code_gap_db = 3.5;
//! This many passes gain a share of the way to the ideal SINR in dB, and a little more.
constexpr double full_passes = 20, loop_share = 0.45, loop_gain_db = 2.2;

//! A higher ideal SINR than this, linear, does not take the loop any further.
constexpr double most_ideal_sinr = 3000;

//! A slot's effort is that within which this share of its users was decoded.
constexpr double effort_quantile = 0.8;

//! Adaptation takes the mean of the expected SINR over about this many slots.
constexpr size_t sinr_memory = 8;
//! A failure lowers the offset by about this step, and by the extra one at first.
constexpr double step_db = 0.5, extra_step_db = 1;
//! A second failure in a row backs off by this much. Each further one doubles that, up to
//! the limit, and each success keeps this share of it.
constexpr double back_off_db = 1, back_off_limit_db = 32, back_off_memory = 0.9;
//! The search takes so many verdicts. It starts at so many dB per unit of spare effort.
constexpr double search_verdicts = 16, search_db = 1.5, wanted_effort = 0.6;

} // namespace gr::cellfree::kernel::fitted
