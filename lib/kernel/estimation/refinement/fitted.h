// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// Refinement's constants that come from data and not from theory. All were fitted on the
// preset paper: for the most SE, and so that the predicted SINR and the LLRs match what
// is measured. Far from that preset the predictions are less exact.

#include <cstddef>

namespace gr::cellfree::kernel::fitted {

//! Below this many Gaussian symbols per block, fitting their noise costs more than it
//! gains.
constexpr size_t least_gaussian_symbols = 25;
//! Decisions made too early confirm themselves, so one round in this many makes none.
constexpr size_t rounds_per_undecided = 3;

//! A fit ends early once what is left to gain is this share of the estimate's own error.
//! In a turbo loop that would cost passes.
constexpr float settled_share = 0.05f;

//! The fit draws a symbol toward its last decision, by about users / tau_c of the way. It
//! is pushed back by this many times that, and by at most the limit.
constexpr float push_factor = 1.6f, push_limit = 0.6f;

//! Users mix into each other's estimates this many times as much as the formula says.
constexpr double mixing_factor = 1.5;
//! A decision counts the mixing at this many times its user's doubt, up to all of it.
constexpr float mixing_per_doubt_in_rounds = 1.5f;
//! Sure decisions settle the mixing. Doubtful ones leave it, and add their own errors.
constexpr float mixing_per_doubt = 4, mixing_limit = 1.3f;

//! An estimate this many standard deviations from the pilots' has locked on wrongly.
constexpr double implausible_deviations = 5;

//! In a turbo loop, the Newton step adds this share of an antenna's power to its pilots'
//! noise. Far above that SNR it would overshoot.
constexpr float pilot_floor = 3e-4f;
//! A decoder's symbols follow the last step. Unless they count as this many times as
//! stiff, for a mixture and for a user's own gain, the steps swing from pass to pass.
constexpr float mixture_stiffness = 2, gain_stiffness = 4;

//! A sample is pushed back as if the fit had this many times its degrees of freedom, up
//! to the limit. That also undoes its pull toward the decoder's symbols.
constexpr double pull_factor = 2.3;
constexpr double pull_limit = 0.6;

} // namespace gr::cellfree::kernel::fitted
