// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/cellfree/math/matrix.h>

#include <cmath>
#include <vector>

namespace gr::cellfree::kernel {

//! [length, index]: these columns of the DFT matrix, counted round.
inline std::vector<cfloat> dft_columns(const std::vector<int64_t>& index, size_t length)
{
    std::vector<cfloat> roots(length), columns;
    for (size_t t = 0; t < length; ++t)
        roots[t] = cfloat(std::polar(1.0, -2 * M_PI * t / length));
    columns.reserve(length * index.size());
    for (size_t t = 0; t < length; ++t)
        for (int64_t column : index)
            columns.push_back(roots[t * column % length]);
    return columns;
}

} // namespace gr::cellfree::kernel
