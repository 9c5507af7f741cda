// SPDX-License-Identifier: GPL-3.0-or-later
#include "correlation_learner.h"

#include "kernel/math/decompositions.h"

namespace gr::cellfree::kernel {

//! Empirical, and checked on the preset book with a pilot for each user.
constexpr double trusted_blocks_per_antenna = 4;

correlation_learner::correlation_learner(const dimensions& size)
    : d_n(size.antennas_per_ap),
      d_means(size.users * size.antennas() * d_n),
      d_weights(d_means.size()),
      d_errors(d_means.size()),
      d_gains(d_means.size()),
      d_values(d_n),
      d_vectors(d_n)
{
}

void correlation_learner::observe(size_t link, const cdouble* fit, size_t count)
{
    cdouble* mean = &d_means[link * d_n * d_n];
    for (size_t i = 0; i < d_n; ++i)
        for (size_t j = 0; j < d_n; ++j, ++mean)
            *mean =
                (1 - 1.0 / count) * *mean + (1.0 / count) * fit[i] * std::conj(fit[j]);
}

// Along the eigenvectors of the whitened mean, the estimator is a scalar one. A mean of
// fewer blocks than a few per antenna has false null directions, so it leans on its
// diagonal.
void correlation_learner::update(size_t link, const double* noise, size_t count)
{
    const auto mean = of(d_means, link);
    const double trust = std::min(count / (trusted_blocks_per_antenna * d_n), 1.0);
    d_values.fill([&](size_t i, size_t j) {
        return mean[i][j] * ((i == j ? 1 : trust) / (noise[i] * noise[j]));
    });
    diagonalise(d_values, d_vectors);
    for (size_t l = 0; l < d_n; ++l)
        d_values(l, l) = learned_snr(d_values(l, l).real(), count, trust * (d_n - 1) + 1);
    for (size_t i = 0, at = link * d_n * d_n; i < d_n; ++i)
        for (size_t j = 0; j < d_n; ++j, ++at) {
            cdouble gain = 0, weight = 0;
            for (size_t l = 0; l < d_n; ++l) {
                const double power = d_values(l, l).real();
                const cdouble share = d_vectors(i, l) * std::conj(d_vectors(j, l));
                gain += power * share;
                weight += power / (power + 1) * share;
            }
            d_weights[at] = weight * (noise[i] / noise[j]);
            d_errors[at] = weight * (noise[i] * noise[j]);
            d_gains[at] = gain * (noise[i] * noise[j]);
        }
}

} // namespace gr::cellfree::kernel
