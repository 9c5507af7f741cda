// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/cellfree/kernel/meter.h>

#include "simd/operations.h"

#include <cmath>

namespace gr::cellfree::kernel {

double sinr_to_db(double sinr) { return std::max(10 * std::log10(sinr), min_sinr_db); }

double bits_per_symbol(double sinr) { return std::log1p(sinr) / M_LN2; }

sinr_meter::sinr_meter(const dimensions& size)
    : d_symbols(size.data_symbols()),
      d_gain(size.users),
      d_energy(size.users),
      d_residual(size.users)
{
}

bool sinr_meter::measure(const cfloat* symbols, const cfloat* sent, float* sinr)
{
    const size_t users = d_gain.size(), count = d_symbols * users;
    const bool usable = simd::usable(symbols, count) && simd::usable(sent, count);
    std::fill_n(sinr, users, 0.0f);
    if (!usable || !can_measure())
        return usable;

    std::fill(d_gain.begin(), d_gain.end(), 0.0);
    std::fill(d_energy.begin(), d_energy.end(), 0.0);
    std::fill(d_residual.begin(), d_residual.end(), 0.0);
    for (size_t row = 0; row < count; row += users)
        for (size_t k = 0; k < users; ++k) {
            const cdouble x = symbols[row + k], s = sent[row + k];
            d_gain[k] += x * std::conj(s);
            d_energy[k] += std::norm(s);
        }
    for (size_t k = 0; k < users; ++k)
        if (d_energy[k] > 0)
            d_gain[k] /= d_energy[k];

    // Summed directly: total minus signal power cancels at high SINR.
    for (size_t row = 0; row < count; row += users)
        for (size_t k = 0; k < users; ++k)
            d_residual[k] +=
                std::norm(cdouble(symbols[row + k]) - d_gain[k] * cdouble(sent[row + k]));

    const double n = d_symbols;
    for (size_t k = 0; k < users; ++k) {
        const double signal = std::norm(d_gain[k]) * d_energy[k];
        // The fit absorbs some noise; this removes the bias of the plain ratio.
        if (signal > 0)
            sinr[k] =
                std::clamp(((n - 2) * signal / d_residual[k] - 1) / n, 0.0, max_sinr);
    }
    return true;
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

bool tally::add(const float* sinr)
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
        d_total.sinr[k] += d_latest.sinr[k];
        d_total.user_se[k] += d_latest.user_se[k];
    }
    d_total.sum_se += d_latest.sum_se;
    ++d_total.blocks;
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
