// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/cellfree/math/matrix.h>

#include <vector>

namespace gr::cellfree::kernel {

/*!
 * Each antenna's transmit chain over its receive chain, from what the antennas have heard
 * of each other: `soundings` [sender, hearer], in unit noise. No sounding shows a factor
 * that all antennas share, so the result has a mean gain of 0 dB and a mean phase of 0.
 */
CELLFREE_API std::vector<cdouble> estimate_mismatch(view<const cfloat> soundings);

//! Throws std::invalid_argument if that would take more memory than there is.
CELLFREE_API void require_memory_to_calibrate(size_t antennas);

} // namespace gr::cellfree::kernel
