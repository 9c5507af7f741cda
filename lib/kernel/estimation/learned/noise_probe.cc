// SPDX-License-Identifier: GPL-3.0-or-later
#include "noise_probe.h"

#include "kernel/math/simd/rows.h"
#include "kernel/math/simd/vectorised.h"

namespace gr::cellfree::kernel {

namespace {

//! More would cost as much as the combiner, and the estimates' own errors limit the gain.
constexpr size_t most_symbols = 48;

} // namespace

noise_probe::noise_probe(const dimensions& size)
    : d_step((size.data_symbols() + most_symbols - 1) / most_symbols),
      d_whiten(size.antennas()),
      d_found(size.antennas()),
      d_share(size.antennas()),
      d_rows(size.users, size.antennas()),
      d_conjugate(size.antennas(), size.users),
      d_weights(size.antennas(), size.users),
      d_gram(size.users, size.users),
      d_covariance(size.users, size.users),
      d_samples(size.data_symbols() / d_step, size.antennas()),
      d_symbols(d_samples.rows, size.users),
      d_solver(size.users)
{
}

void noise_probe::run(const cfloat* data, const matrix<cdouble>& g, const double* z)
{
    const size_t antennas = g.cols, users = g.rows, count = d_samples.rows;
    simd::vectorised([&] {
        for (size_t a = 0; a < antennas; ++a)
            d_whiten[a] = 1 / std::sqrt(z[a]);
        for (size_t k = 0; k < users; ++k)
            for (size_t a = 0; a < antennas; ++a)
                d_rows[k][a] = d_whiten[a] * g[k][a];
        for (size_t t = 0; t < count; ++t)
            for (size_t a = 0; a < antennas; ++a)
                d_samples[t][a] = d_whiten[a] * cdouble(data[t * d_step * antennas + a]);

        simd::transpose(d_conjugate, d_rows, simd::conjugate);
        simd::multiply_hermitian(d_gram, d_conjugate, d_conjugate);
        d_solver.invert(d_gram, d_covariance);
        simd::multiply(d_weights, d_conjugate, d_covariance);
        simd::multiply(d_symbols, d_samples, d_weights);
        simd::multiply_subtract(d_samples, d_symbols, d_rows);

        for (size_t a = 0; a < antennas; ++a) {
            const double leverage = simd::dot(d_weights[a], d_conjugate[a], users).real();
            d_share[a] = std::max(1 - leverage, 1e-12);
            d_found[a] = 0;
        }
        for (size_t t = 0; t < count; ++t)
            for (size_t a = 0; a < antennas; ++a)
                d_found[a] += std::norm(d_samples[t][a]);
    });
}

} // namespace gr::cellfree::kernel
