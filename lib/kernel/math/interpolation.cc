// SPDX-License-Identifier: GPL-3.0-or-later
#include "interpolation.h"

#include "simd/rows.h"
#include "simd/vectorised.h"

#include <cmath>
#include <vector>

namespace gr::cellfree::kernel {

namespace {

constexpr int taps = 2 * interpolation_reach, phases = 2048;

// Clang's standard library has no std::cyl_bessel_i. This is exact up to 7.
double bessel_i0(double x)
{
    double sum = 1, term = 1;
    for (int k = 1; k <= 20; ++k)
        sum += term *= x * x / (4 * k * k);
    return sum;
}

//! [phase, tap, real or imaginary part]
std::vector<float> make_filters()
{
    constexpr double beta = 5.5;
    std::vector<float> filters;
    for (int phase = 0; phase <= phases; ++phase)
        for (int tap = 1 - interpolation_reach; tap <= interpolation_reach; ++tap)
            filters.insert(filters.end(),
                           2,
                           windowed_sinc(tap - double(phase) / phases, taps, beta));
    return filters;
}

} // namespace

double windowed_sinc(double time, int width, double beta)
{
    const double edge = time / (width / 2);
    const double window =
        bessel_i0(beta * std::sqrt(std::max(1 - edge * edge, 0.0))) / bessel_i0(beta);
    return time == 0 ? 1 : window * std::sin(M_PI * time) / (M_PI * time);
}

cyclic_delay::cyclic_delay(size_t times, double samples)
{
    // A Kaiser-windowed sinc of this length is flat to -70 dB over 90 % of the band.
    constexpr double kaiser_beta = 7;
    const double whole = std::floor(samples);
    const int64_t width = whole == samples ? 1 : 48, period = times;
    for (int tap = 0; tap < width; ++tap)
        d_filter.push_back(
            width == 1
                ? 1
                : windowed_sinc(width / 2 - tap - (samples - whole), width, kaiser_beta));
    d_first = ((-int64_t(whole) - width / 2) % period + period) % period;
}

void cyclic_delay::apply(view<const cfloat> from,
                         view<cfloat> to,
                         std::vector<cfloat>& scratch) const
{
    const size_t times = from.rows, read = times + d_filter.size();
    scratch.resize(read + times);
    simd::vectorised([&] {
        for (size_t column = 0; column < from.cols; ++column) {
            for (size_t i = 0, t = d_first; i < read; ++i, t = t + 1 < times ? t + 1 : 0)
                scratch[i] = from[t][column];
            std::fill(scratch.begin() + read, scratch.end(), 0);
            float* sum = simd::parts(&scratch[read]);
            for (size_t tap = 0; tap < d_filter.size(); ++tap) {
                const float weight = d_filter[tap], *x = simd::parts(&scratch[tap]);
#pragma omp simd
                for (size_t i = 0; i < 2 * times; ++i)
                    sum[i] += weight * x[i];
            }
            for (size_t t = 0; t < times; ++t)
                to[t][column] = scratch[read + t];
        }
    });
}

cfloat interpolate(const cfloat* samples, double time)
{
    static const std::vector<float> filters = make_filters();
    const int64_t whole = time;
    const float* filter = &filters[2 * taps * int((time - whole) * phases + 0.5)];
    const auto* parts =
        reinterpret_cast<const float*>(samples + whole + 1 - interpolation_reach);
    float sums[4] = {};
    for (int first = 0; first < 2 * taps; first += 4)
#pragma omp simd
        for (int i = 0; i < 4; ++i)
            sums[i] += filter[first + i] * parts[first + i];
    return { sums[0] + sums[2], sums[1] + sums[3] };
}

} // namespace gr::cellfree::kernel
