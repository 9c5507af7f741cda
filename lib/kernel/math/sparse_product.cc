// SPDX-License-Identifier: GPL-3.0-or-later
#include "sparse_product.h"

#include "kernel/math/simd/pairs.h"
#include "kernel/math/simd/rows.h"

namespace gr::cellfree::kernel {

namespace {

constexpr size_t span = 48;
//! Transposed in strips of this width, both sides stay in the cache.
constexpr size_t strip_width = 256;

} // namespace

sparse_product::sparse_product(size_t inputs, size_t outputs, size_t terms)
    : d_in(inputs, span), d_out(outputs, span), d_strip(span, strip_width + 8)
{
    d_terms.reserve(terms);
    d_sums.reserve(outputs);
}

void sparse_product::clear()
{
    d_terms.clear();
    d_sums.clear();
}

void sparse_product::apply(view<cfloat> out, view<const cfloat> in, bool adds)
{
    for (size_t first = 0; first < in.rows; first += span) {
        const size_t times = std::min(span, in.rows - first);
        for (size_t col = 0; col < in.cols; col += strip_width) {
            const size_t width = std::min(strip_width, in.cols - col);
            simd::transpose(d_in.part(col, 0, width, times),
                            in.part(first, col, times, width));
        }
        simd::in_pairs([&](auto pairs) {
            constexpr size_t vectors = 6;
            const cfloat* inputs = d_in.data;
            const term* begin = d_terms.data();
            for (const sum& one : d_sums) {
                const term* end = d_terms.data() + one.end;
                for (size_t t = 0; t < times; t += vectors * pairs.count) {
                    typename decltype(pairs)::vector real[vectors] = {},
                                                     imag[vectors] = {};
                    for (const term* next = begin; next < end; ++next)
#pragma GCC unroll 6
                        for (size_t v = 0; v < vectors; ++v) {
                            const auto x = pairs.load(inputs + next->input * span + t +
                                                      v * pairs.count);
                            real[v] += next->factor.real() * x;
                            imag[v] += next->factor.imag() * x;
                        }
#pragma GCC unroll 6
                    for (size_t v = 0; v < vectors; ++v)
                        pairs.store(d_out[one.output] + t + v * pairs.count,
                                    real[v] + pairs.times_j(imag[v]));
                }
                begin = end;
            }
        });
        for (size_t col = 0; col < out.cols; col += strip_width) {
            const size_t width = std::min(strip_width, out.cols - col);
            const auto to = out.part(first, col, times, width);
            simd::transpose(adds ? d_strip.part(0, 0, times, width) : to,
                            d_out.part(col, 0, width, times));
            simd::vectorised([&] {
                for (size_t t = 0; adds && t < times; ++t)
                    simd::for_each(2 * width,
                                   [y = simd::parts(to[t]), x = simd::parts(d_strip[t])](
                                       size_t i) { y[i] += x[i]; });
            });
        }
    }
}

} // namespace gr::cellfree::kernel
