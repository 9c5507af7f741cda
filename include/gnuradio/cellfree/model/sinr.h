// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/cellfree/api.h>

#include <algorithm>
#include <cstddef>

namespace gr::cellfree::kernel {

//! Below this predicted SINR a user is unheard: its symbols and its SINR are 0.
constexpr double unheard_sinr = 1e-20;
//! No SINR is reported above this, so that a noiseless loop stays finite.
constexpr double max_sinr = 1e30;
//! What a SINR of 0, or any below this, reads in dB.
constexpr double min_sinr_db = -100;

CELLFREE_API double sinr_to_db(double sinr);
//! log2(1 + SINR)
CELLFREE_API double bits_per_symbol(double sinr);

//! 1 / SINR, but always finite.
inline float error_variance(float sinr)
{
    return 1 / std::max<double>(sinr, unheard_sinr);
}

//! A linear receiver's variance [tau_c - tau_p, user], from its predicted SINR.
CELLFREE_API void
error_variances(size_t symbols, size_t users, const float* predicted, float* variance);

} // namespace gr::cellfree::kernel
