// SPDX-License-Identifier: GPL-3.0-or-later
#include "real_product.h"

#include "kernel/math/simd/pairs.h"

namespace gr::cellfree::kernel {

// In tiles that stay in the registers. The last ones repeat a row or a vector.
void multiply_real(matrix<float>& out,
                   const matrix<float>& left,
                   const matrix<float>& right,
                   bool transpose_left)
{
    simd::in_pairs([&](auto pairs) {
        const size_t row_step = transpose_left ? 1 : left.stride;
        const size_t depth_step = transpose_left ? left.stride : 1;
        const size_t depth = right.rows, right_step = right.stride;
        constexpr size_t lanes = 2 * pairs.count, rows = 4, vectors = 3;
        for (size_t first = 0; first < out.rows; first += rows)
            for (size_t col = 0; col < out.cols; col += vectors * lanes) {
                const float *a[rows], *b = right.data;
                size_t at[vectors];
                for (size_t r = 0; r < rows; ++r)
                    a[r] = left.data + std::min(first + r, out.rows - 1) * row_step;
                for (size_t v = 0; v < vectors; ++v)
                    at[v] = std::min(col + v * lanes, out.stride - lanes);
                typename decltype(pairs)::vector sums[rows * vectors] = {};
                for (size_t i = 0; i < depth; ++i, b += right_step)
#pragma GCC unroll 12
                    for (size_t n = 0; n < rows * vectors; ++n)
                        sums[n] += a[n / vectors][i * depth_step] *
                                   pairs.load(b + at[n % vectors]);
#pragma GCC unroll 12
                for (size_t n = 0; n < rows * vectors; ++n)
                    pairs.store(out[std::min(first + n / vectors, out.rows - 1)] +
                                    at[n % vectors],
                                sums[n]);
            }
    });
}

} // namespace gr::cellfree::kernel
