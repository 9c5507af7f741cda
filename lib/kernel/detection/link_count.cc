// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/cellfree/detection/link_count.h>

#include "kernel/math/simd/vectorised.h"

#include <numeric>

namespace gr::cellfree::kernel {

size_t count_links(const uint8_t* selected, size_t size)
{
    return simd::vectorised([=] {
        // Bytes count fastest, and hold this many rows without overflow.
        constexpr size_t lanes = vector_bytes, rows = 255;
        size_t count = 0, i = 0;
        while (i + lanes <= size) {
            uint8_t sums[lanes] = {};
            for (size_t row = 0; row < rows && i + lanes <= size; ++row, i += lanes)
#pragma omp simd
                for (size_t lane = 0; lane < lanes; ++lane)
                    sums[lane] += selected[i + lane] != 0;
            count += std::accumulate(sums, sums + lanes, 0u);
        }
        return count + (size - i) - std::count(selected + i, selected + size, 0);
    });
}

} // namespace gr::cellfree::kernel
