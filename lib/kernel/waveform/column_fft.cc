// SPDX-License-Identifier: GPL-3.0-or-later
#include "column_fft.h"

#include "kernel/math/simd/pairs.h"
#include "kernel/math/simd/rows.h"

#include <cmath>

namespace gr::cellfree::kernel {

namespace {

//! With fewer columns, most of each vector would be empty.
constexpr size_t least_columns = 3;

//! So many rows stay in the nearest cache, and take all their further steps together.
constexpr size_t cached_rows = 256;

bool takes_lanes(size_t size, size_t columns)
{
    return (size & (size - 1)) == 0 && columns >= least_columns;
}

} // namespace

column_fft::column_fft(size_t size, size_t columns, bool forward)
    : d_size(size),
      d_scratch(takes_lanes(size, columns) ? size : columns,
                takes_lanes(size, columns) ? 1 : size)
{
    if (!takes_lanes(size, columns)) {
        d_by_rows.emplace(size, forward);
        return;
    }
    for (size_t i = 0; i < size; ++i) {
        d_roots.emplace_back(std::polar(1.0, -2 * M_PI * i / size));
        size_t reversed = 0;
        for (size_t bit = 1; bit < size; bit *= 2)
            reversed = 2 * reversed + bool(i & bit);
        // The inverse transform is the same, read backwards.
        d_place.push_back(forward ? reversed : (size - reversed) % size);
    }
}

// Decimation in frequency, two steps at a time. It leaves the bins in bit-reversed order.
template <class Pairs>
void column_fft::transform_strip(Pairs, const char* upcoming)
{
    auto* strip = reinterpret_cast<typename Pairs::vector*>(d_scratch.data);
    const size_t size = d_size;
    const auto split = [&](auto* x, size_t rows, size_t length) {
        for (size_t i = 0, quarter = length / 4, step = size / length; i < quarter; ++i) {
            const cfloat once = d_roots[i * step], twice = d_roots[2 * i * step],
                         thrice = d_roots[3 * i * step];
            for (auto* at = x + i; at < x + rows; at += length) {
                __builtin_prefetch(upcoming += sizeof *x, 0, 2);
                const auto a = at[0], b = at[quarter], c = at[2 * quarter],
                           d = at[3 * quarter];
                const auto across = Pairs::times_j(d - b);
                const auto second = (a + c) - (b + d), third = (a - c) + across,
                           fourth = (a - c) - across;
                at[0] = (a + c) + (b + d);
                at[quarter] = i ? Pairs::times(twice, second) : second;
                at[2 * quarter] = i ? Pairs::times(once, third) : third;
                at[3 * quarter] = i ? Pairs::times(thrice, fourth) : fourth;
            }
        }
    };
    size_t part = size;
    for (; part > cached_rows; part /= 4)
        split(strip, size, part);
    for (auto* x = strip; x < strip + size; x += part) {
        size_t length = part;
        for (; length >= 4; length /= 4)
            split(x, part, length);
        for (size_t i = 0; length == 2 && i < part; i += 2) {
            const auto a = x[i], b = x[i + 1];
            x[i] = a + b;
            x[i + 1] = a - b;
        }
    }
}

void column_fft::operator()(view<cfloat> wanted, view<const cfloat> given)
{
    if (d_by_rows) {
        simd::transpose(d_scratch, given);
        (*d_by_rows)(d_scratch);
        return simd::transpose(wanted, d_scratch);
    }
    simd::in_pairs([&](auto pairs) {
        const view<const cfloat> in = given;
        const view<cfloat> out = wanted;
        const uint32_t* place = d_place.data();
        const auto strip = dense(d_scratch.data, d_size, pairs.count);
        for (size_t first = 0; first < in.cols; first += pairs.count) {
            const size_t count = std::min(pairs.count, in.cols - first);
            for (size_t t = 0; t < strip.rows; ++t) {
                if (count < pairs.count)
                    pairs.store(strip[t], typename decltype(pairs)::vector{});
                pairs.copy(strip[t], in[t] + first, count);
            }
            // A stream's next symbol follows this one, and is fetched meanwhile.
            transform_strip(pairs,
                            reinterpret_cast<const char*>(in[in.rows] + first * in.rows));
            for (size_t i = 0; i < strip.rows; ++i)
                pairs.copy(out[place[i]] + first, strip[i], count);
        }
    });
}

} // namespace gr::cellfree::kernel
