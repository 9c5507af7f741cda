// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/cellfree/waveform/demapper.h>

#include "kernel/math/simd/vectorised.h"

namespace gr::cellfree::kernel {
namespace {

constexpr size_t max_bits = constellation::most_bits;
constexpr size_t max_side = 1 << max_bits / 2;

} // namespace

demapper::demapper(size_t count)
    : d_capacity(count),
      d_count(count),
      d_likelihood(max_side, 2 * count),
      d_sums(max_bits + 1, 2 * count)
{
}

void demapper::observe(const constellation& qam,
                       strided<const cfloat> x,
                       strided<const float> variance)
{
    observe(qam, x, variance, d_capacity);
}

void demapper::observe(const constellation& qam,
                       strided<const cfloat> x,
                       strided<const float> variance,
                       size_t count)
{
    d_qam = &qam;
    d_count = count;
    simd::vectorised([&, count] {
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
        for (float* sum : { total, first, spread })
            std::fill_n(sum, 2 * count, 0.0f);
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

bool demapper::has_one(size_t level, size_t axis_bit) const
{
    return d_qam->label(level, 0) >> (d_qam->bits() - 1 - 2 * axis_bit) & 1;
}

// The I and Q bits of one significance are neighbours, as the axes are in a row here.
void demapper::llrs_by_bit(float* out)
{
    simd::vectorised([&, width = 2 * d_count] {
        const float least = std::exp(-max_llr);
        for (size_t bit = 0; bit < d_qam->bits() / 2; ++bit, out += width) {
            float *ones = d_sums[0], *zeros = d_sums[1];
            std::fill_n(ones, width, least);
            std::fill_n(zeros, width, least);
            for (size_t level = 0; level < d_qam->side(); ++level) {
                float* sum = has_one(level, bit) ? ones : zeros;
                const float* row = d_likelihood[level];
                for (size_t i = 0; i < width; ++i)
                    sum[i] += row[i];
            }
            for (size_t i = 0; i < width; ++i)
                out[i] = ones[i] / zeros[i];
            simd::log(out, width);
        }
    });
}

void demapper::use_bit_prior(const float* llrs)
{
    // The product over an axis's bits must stay in range, for the nearest level at least.
    constexpr float surest = 15;
    simd::vectorised([&, width = 2 * d_count, bits = d_qam->bits() / 2] {
        for (size_t bit = 0; bit < bits; ++bit, llrs += width) {
            float *zero = d_sums[2 * bit], *one = d_sums[2 * bit + 1];
#pragma omp simd
            for (size_t i = 0; i < width; ++i)
                zero[i] = std::abs(llrs[i]) < surest ? -std::abs(llrs[i]) : -surest;
            simd::exp(zero, width);
#pragma omp simd
            for (size_t i = 0; i < width; ++i) {
                const float odds = zero[i];
                one[i] = llrs[i] < 0 ? odds : 1;
                zero[i] = llrs[i] < 0 ? 1 : odds;
            }
        }
        for (size_t level = 0; level < d_qam->side(); ++level)
            for (size_t bit = 0; bit < bits; ++bit) {
                float* row = d_likelihood[level];
                const float* odds = d_sums[2 * bit + has_one(level, bit)];
                for (size_t i = 0; i < width; ++i)
                    row[i] *= odds[i];
            }
    });
}

} // namespace gr::cellfree::kernel
