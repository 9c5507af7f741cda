// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/detection/detector.h"

namespace gr::cellfree::kernel {

/*!
 * Lets any linear rule use soft symbols of mean m and variance u. What is unknown of a
 * symbol, (s - m) / sqrt(u), has unit variance and reaches the APs through g sqrt(u), so
 * the rule gets those columns and the residual y - G m. Its output x' and its SINR' give
 *
 *     x = m + sqrt(u) x'        SINR = SINR' / u
 */
class prior_canceller
{
public:
    explicit prior_canceller(const dimensions& size);

    //! The state that the rule should see. `prior` must last through the calls below.
    channel_state scale(const channel_state& state, const soft_symbols& prior);
    void restore(const detector_figures& out) const;
    const cfloat* residual(const cfloat* samples);
    void restore(cfloat* symbols) const;

private:
    const dimensions d_size;
    const soft_symbols* d_prior = nullptr;
    std::vector<float> d_deviation; // [user, 2]: sqrt(u), for both parts
    std::vector<float> d_mixing;    // [user], scaled
    cmatrix<float> d_g;             // [user, antenna], as it was
    std::vector<cfloat> d_scaled, d_residual;
};

} // namespace gr::cellfree::kernel
