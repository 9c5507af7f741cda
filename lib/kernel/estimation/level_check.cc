// SPDX-License-Identifier: GPL-3.0-or-later
#include "level_check.h"

#include "kernel/math/simd/vectorised.h"
#include "kernel/model/link_moments.h"
#include "kernel/model/other_links.h"

#include <cmath>
#include <numeric>

namespace gr::cellfree::kernel {

namespace {

//! A power that is within this factor of the expected one does little harm.
constexpr double harmless_ratio = 10;
//! A sound block is doubted with a chance below exp(-this), or 1e-12.
constexpr double least_surprise = 27.6;

//! By Chernoff's bound, for the mean of so many exponential variables of mean 1.
bool is_far_from_one(double mean, size_t count)
{
    return (mean > harmless_ratio || mean < 1 / harmless_ratio) &&
           count * (mean - 1 - std::log(mean)) > least_surprise;
}

} // namespace

level_check::level_check(const knowledge& known, view<const cdouble> mean_samples)
    : d_size(known.size),
      d_expected(d_size.aps, d_size.tau_p * d_size.antennas_per_ap),
      d_energy(d_size.antennas())
{
    const size_t n = d_size.antennas_per_ap;
    for (size_t k = 0; k < d_size.users; ++k) {
        double sent = 0;
        for (size_t t = 0; t < d_size.tau_p; ++t)
            sent += known.pilots->pilot_power_mw[k] *
                    std::norm(cdouble(known.pilots->matrix()[t][k]));
        for (size_t link = 0; link < d_size.links(); ++link) {
            const link_power power(*known.statistics, link, k);
            d_expected[known.statistics->table->ap_of(k, link)] +=
                sent * n * (power.scattered + (known.has_mean ? 0 : power.direct));
        }
    }
    const other_links others(*known.pilots, *known.statistics);
    for (size_t m = 0; m < d_size.aps; ++m)
        d_expected[m] += d_size.tau_p * n * others.on_pilots(m);
    for (size_t t = 0; t < d_size.tau_p; ++t)
        for (size_t a = 0; a < d_size.antennas(); ++a)
            d_expected[a / n] += std::norm(mean_samples[t][a]);
}

bool level_check::accepts(view<const cdouble> samples)
{
    const size_t n = d_size.antennas_per_ap;
    std::fill(d_energy.begin(), d_energy.end(), 0);
    simd::vectorised([&] {
        for (size_t t = 0; t < d_size.tau_p; ++t)
#pragma omp simd
            for (size_t a = 0; a < d_energy.size(); ++a)
                d_energy[a] += samples[t][a].real() * samples[t][a].real() +
                               samples[t][a].imag() * samples[t][a].imag();
    });
    size_t present = 0;
    double ratios = 0, total = 0;
    for (size_t m = 0; m < d_size.aps; ++m) {
        const double energy =
            std::accumulate(&d_energy[m * n], &d_energy[m * n] + n, 0.0);
        present += energy > 0;
        ratios += energy / d_expected[m];
        total += energy;
    }
    const size_t values = present * n * d_size.tau_p;
    return present == 0 || !(is_far_from_one(ratios / present, present) ||
                             (total < values && is_far_from_one(total / values, values)));
}

} // namespace gr::cellfree::kernel
