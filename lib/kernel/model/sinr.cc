// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/cellfree/model/sinr.h>

#include <cmath>

namespace gr::cellfree::kernel {

double sinr_to_db(double sinr) { return std::max(10 * std::log10(sinr), min_sinr_db); }

double bits_per_symbol(double sinr) { return std::log1p(sinr) / M_LN2; }

void error_variances(size_t symbols,
                     size_t users,
                     const float* predicted,
                     float* variance)
{
    std::transform(predicted, predicted + users, variance, error_variance);
    for (size_t t = 1; t < symbols; ++t)
        std::copy_n(variance, users, variance + t * users);
}

} // namespace gr::cellfree::kernel
