// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/cellfree/waveform/demapper.h>

#include "kernel/math/simd/vectorised.h"

namespace gr::cellfree::kernel {
namespace {

constexpr size_t max_bits = constellation::most_bits;
constexpr size_t max_side = 1 << max_bits / 2;

} // namespace

demapper::demapper(size_t count)
    : d_count(count), d_likelihood(max_side, 2 * count), d_sums(max_bits + 1, 2 * count)
{
}

void demapper::observe(const constellation& qam,
                       strided<const cfloat> x,
                       strided<const float> variance)
{
    d_qam = &qam;
    simd::vectorised([&, count = d_count] {
        float *value = d_sums[0], *precision = d_sums[1], *nearest = d_sums[2];
        for (size_t t = 0; t < count; ++t) {
            value[t] = x[t].real();
            value[count + t] = x[t].imag();
            precision[t] = variance[t];
        }
        for (size_t t = 0; t < count; ++t)
            precision[count + t] = precision[t] = 1 / std::max(precision[t], 1e-12f);
#pragma omp simd
        for (size_t i = 0; i < 2 * count; ++i)
            nearest[i] = qam.level(qam.nearest_level(value[i]));

        // Relative to the nearest level, so that one likelihood is always 1.
        for (size_t index = 0; index < qam.side(); ++index) {
            const float level = qam.level(index);
            float* row = d_likelihood[index];
            for (size_t i = 0; i < 2 * count; ++i)
                row[i] = std::min((level - nearest[i]) *
                                      (2 * value[i] - level - nearest[i]) * precision[i],
                                  0.0f);
            simd::exp(row, 2 * count);
        }
    });
}

void demapper::moments(strided<cfloat> mean, float* variance)
{
    simd::vectorised([&, count = d_count] {
        float *total = d_sums[0], *first = d_sums[1], *spread = d_sums[2];
        std::fill_n(total, 3 * d_sums.stride, 0.0f);
        for (size_t index = 0; index < d_qam->side(); ++index) {
            const float level = d_qam->level(index), *row = d_likelihood[index];
            for (size_t i = 0; i < 2 * count; ++i) {
                total[i] += row[i];
                first[i] += row[i] * level;
            }
        }
        for (size_t i = 0; i < 2 * count; ++i) {
            total[i] = 1 / total[i];
            first[i] *= total[i];
        }
        for (size_t index = 0; index < d_qam->side(); ++index) {
            const float level = d_qam->level(index), *row = d_likelihood[index];
            for (size_t i = 0; i < 2 * count; ++i)
                spread[i] += row[i] * (level - first[i]) * (level - first[i]);
        }
        for (size_t t = 0; t < count; ++t)
            variance[t] = spread[t] * total[t] + spread[count + t] * total[count + t];
        for (size_t t = 0; t < count; ++t)
            mean[t] = { first[t], first[count + t] };
    });
}

// Sums over whole points, since a label's bits need not split between the axes.
void demapper::llrs(float* out)
{
    simd::vectorised([&, count = d_count, bits = d_qam->bits()] {
        float* joint = d_sums[max_bits];
        std::fill_n(d_sums[0], bits * d_sums.stride, 0.0f);
        for (size_t i = 0; i < d_qam->side(); ++i)
            for (size_t q = 0; q < d_qam->side(); ++q) {
                for (size_t t = 0; t < count; ++t)
                    joint[t] = d_likelihood[i][t] * d_likelihood[q][count + t];
                for (size_t bit = 0; bit < bits; ++bit) {
                    const size_t value = (d_qam->label(i, q) >> (bits - 1 - bit)) & 1;
                    float* sum = d_sums[bit] + value * count;
                    for (size_t t = 0; t < count; ++t)
                        sum[t] += joint[t];
                }
            }
        for (size_t bit = 0; bit < bits; ++bit) {
            float* sum = d_sums[bit];
            simd::log(sum, 2 * count);
            for (size_t t = 0; t < count; ++t)
                out[t * bits + bit] =
                    std::clamp(sum[count + t] - sum[t], -max_llr, max_llr);
        }
    });
}

} // namespace gr::cellfree::kernel
