// SPDX-License-Identifier: GPL-3.0-or-later
#include "prior_canceller.h"

#include "kernel/detection/figures.h"
#include "kernel/math/simd/operations.h"

#include <cmath>

namespace gr::cellfree::kernel {

prior_canceller::prior_canceller(const dimensions& size)
    : d_size(size),
      d_deviation(size.users),
      d_mixing(size.users),
      d_g(size.users, size.antennas()),
      d_scaled(size.state_rows() * size.antennas()),
      d_residual(size.data_symbols() * size.antennas())
{
}

channel_state prior_canceller::scale(const channel_state& state,
                                     const soft_symbols& prior)
{
    d_prior = &prior;
    const writable_state scaled(d_size, d_scaled.data(), d_mixing.data());
    for (size_t k = 0; k < d_size.users; ++k) {
        const float u = prior.uncertainty(k);
        d_deviation[k] = std::sqrt(u);
        d_mixing[k] = state.mixing_of(k) / u;
        for (size_t a = 0; a < d_g.cols; ++a)
            scaled.g[k][a] = d_deviation[k] * (d_g[k][a] = state.g[k][a]);
    }
    std::copy_n(state.z.data, state.z.rows * state.z.cols, scaled.z.data);
    return scaled;
}

void prior_canceller::restore(const detector_figures& out) const
{
    for (size_t k = 0; k < d_size.users; ++k)
        for (float* sinr : { out.predicted, out.ideal })
            sinr[k] = reportable_sinr(sinr[k], d_deviation[k] * d_deviation[k]);
}

const cfloat* prior_canceller::residual(const cfloat* samples)
{
    std::copy_n(samples, d_residual.size(), d_residual.data());
    simd::multiply_subtract(
        dense(d_residual.data(), d_size.data_symbols(), d_g.cols), d_prior->mean, d_g);
    return d_residual.data();
}

void prior_canceller::restore(cfloat* symbols) const
{
    for (size_t t = 0; t < d_size.data_symbols(); ++t)
        for (size_t k = 0; k < d_size.users; ++k, ++symbols)
            *symbols = d_prior->mean[t][k] + d_deviation[k] * *symbols;
}

} // namespace gr::cellfree::kernel
