// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/cellfree/math/matrix.h>

namespace gr::cellfree::kernel {

/*!
 * What is known of a block's data before it is detected, as from a decoder. A mean of 0
 * and a variance of 1 say nothing. Both are [tau_c - tau_p, user] and finite.
 */
struct soft_symbols {
    //! Even a known user keeps this much, so that it still has weights and a SINR.
    static constexpr double least_uncertainty = 1e-7;

    view<const cfloat> mean;
    view<const float> variance;

    //! A user's variance over the whole block, for which one set of weights is made.
    float uncertainty(size_t user) const
    {
        double sum = 0;
        for (size_t t = 0; t < variance.rows; ++t)
            sum += variance[t][user];
        return std::max(sum / variance.rows, least_uncertainty);
    }
};

} // namespace gr::cellfree::kernel
