// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/cellfree/meters/meter.h>

#include "kernel/math/simd/vectorised.h"

#include <cmath>

namespace gr::cellfree::kernel {

namespace {

//! A block falls short if it carries less than this share of the predicted bits,
constexpr double least_share = 0.5;
//! or without a prediction, this share of the one bit that symbols of unit power promise.
constexpr double least_unpredicted_share = 0.05;
//! Chance alone does not add up to a shortfall of so many bits.
constexpr double telling_shortfall = 40;

//! Few users would leave the vectors empty, so several of their rows count as one.
size_t rows_at_once(const dimensions& size) { return size.users < 16 ? 16 : 1; }

} // namespace

sinr_meter::sinr_meter(const dimensions& size)
    : d_symbols(size.data_symbols()),
      d_users(size.users),
      d_sums(4, size.users * rows_at_once(size))
{
}

void sinr_meter::fit(const cfloat* symbols, const cfloat* sent)
{
    const size_t users = d_users, width = d_sums.cols, count = d_symbols * users;
    const auto *x = reinterpret_cast<const float*>(symbols),
               *s = reinterpret_cast<const float*>(sent);
    double *real = d_sums[0], *imag = d_sums[1], *energy = d_sums[2],
           *residual = d_sums[3];
    const auto fold = [=](double* sums) {
        for (size_t k = width; k-- > users;)
            sums[k - users] += sums[k];
    };
    d_sums.set_zero();
    for (size_t row = 0; row < count; row += width)
#pragma omp simd simdlen(8)
        for (size_t k = 0; k < std::min(width, count - row); ++k) {
            const size_t at = 2 * (row + k);
            const double x0 = x[at], x1 = x[at + 1], s0 = s[at], s1 = s[at + 1];
            real[k] += x0 * s0 + x1 * s1;
            imag[k] += x1 * s0 - x0 * s1;
            energy[k] += s0 * s0 + s1 * s1;
        }
    for (double* sums : { real, imag, energy })
        fold(sums);
    for (size_t k = 0; k < users; ++k) {
        real[k] = energy[k] > 0 ? real[k] / energy[k] : 0;
        imag[k] = energy[k] > 0 ? imag[k] / energy[k] : 0;
    }
    for (size_t k = users; k < width; ++k) {
        real[k] = real[k - users];
        imag[k] = imag[k - users];
    }

    // Summed directly: total minus signal power cancels at high SINR.
    for (size_t row = 0; row < count; row += width)
#pragma omp simd simdlen(8)
        for (size_t k = 0; k < std::min(width, count - row); ++k) {
            const size_t at = 2 * (row + k);
            const double s0 = s[at], s1 = s[at + 1];
            const double e0 = x[at] - (real[k] * s0 - imag[k] * s1);
            const double e1 = x[at + 1] - (real[k] * s1 + imag[k] * s0);
            residual[k] += e0 * e0 + e1 * e1;
        }
    fold(residual);
}

bool sinr_meter::measure(const cfloat* symbols, const cfloat* sent, float* sinr)
{
    const size_t users = d_users, count = d_symbols * users;
    const bool usable = simd::usable(symbols, count) && simd::usable(sent, count);
    std::fill_n(sinr, users, 0.0f);
    if (!usable || !can_measure())
        return usable;

    simd::vectorised([&] { fit(symbols, sent); });
    const double n = d_symbols;
    for (size_t k = 0; k < users; ++k) {
        const double signal = signal_energy(k);
        // The fit absorbs some noise; this removes the bias of the plain ratio.
        if (signal > 0)
            sinr[k] =
                std::clamp(((n - 2) * signal / d_sums[3][k] - 1) / n, 0.0, max_sinr);
    }
    return true;
}

double sinr_meter::signal_energy(size_t user) const
{
    return std::norm(cdouble(d_sums[0][user], d_sums[1][user])) * d_sums[2][user];
}

// Page's cumulative sum, capped so that it soon forgets a fault that has ended.
bool sinr_meter::falls_short(const float* measured, const float* predicted)
{
    if (!can_measure())
        return false;
    double missing = 0;
    for (size_t k = 0; k < d_users; ++k) {
        const double carried = bits_per_symbol(measured[k]);
        const double power = (signal_energy(k) + d_sums[3][k]) / d_symbols;
        if (d_sums[2][k] == 0) // This user has sent nothing.
            continue;
        if (predicted)
            missing += bits_per_symbol(predicted[k]) - carried / least_share;
        else
            missing += (power > 0.5 && power < 2) - carried / least_unpredicted_share;
    }
    if (!std::isfinite(missing))
        return false;
    d_shortfall = std::clamp(d_shortfall + missing, 0.0, 2 * telling_shortfall);
    return missing > 0 && d_shortfall > telling_shortfall;
}

tally::tally(const dimensions& size, const std::string& kind)
    : d_data_share(double(size.data_symbols()) / size.tau_c)
{
    d_total.kind = kind;
    d_total.sinr.resize(size.users);
    reset();
}

void tally::reset()
{
    const std::vector<double> zeros(d_total.sinr.size());
    d_latest = d_total = { d_total.kind, 0, zeros, zeros, 0 };
}

bool tally::add(const float* sinr, uint64_t blocks)
{
    bool all_valid = true;
    d_latest.blocks = 1;
    d_latest.sum_se = 0;
    for (size_t k = 0; k < d_total.sinr.size(); ++k) {
        const bool valid = std::isfinite(sinr[k]) && sinr[k] >= 0;
        all_valid &= valid;
        d_latest.sinr[k] = valid ? sinr[k] : 0;
        d_latest.user_se[k] = d_data_share * bits_per_symbol(d_latest.sinr[k]);
        d_latest.sum_se += d_latest.user_se[k];
        d_total.sinr[k] += blocks * d_latest.sinr[k];
        d_total.user_se[k] += blocks * d_latest.user_se[k];
    }
    d_total.sum_se += blocks * d_latest.sum_se;
    d_total.blocks += blocks;
    return all_valid;
}

figures tally::average() const
{
    figures mean = d_total;
    const double blocks = std::max<uint64_t>(mean.blocks, 1);
    for (size_t k = 0; k < mean.sinr.size(); ++k) {
        mean.sinr[k] /= blocks;
        mean.user_se[k] /= blocks;
    }
    mean.sum_se /= blocks;
    return mean;
}

} // namespace gr::cellfree::kernel
