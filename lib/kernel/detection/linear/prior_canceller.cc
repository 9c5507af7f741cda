// SPDX-License-Identifier: GPL-3.0-or-later
#include "prior_canceller.h"

#include "kernel/detection/figures.h"
#include "kernel/math/simd/vectorised.h"

#include <cmath>

namespace gr::cellfree::kernel {

prior_canceller::prior_canceller(const dimensions& size)
    : d_size(size),
      d_deviation(2 * size.users),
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
    simd::vectorised([&] {
        for (size_t k = 0; k < d_size.users; ++k) {
            const float u = prior.uncertainty(k), deviation = std::sqrt(u);
            d_deviation[2 * k] = d_deviation[2 * k + 1] = deviation;
            d_mixing[k] = state.mixing_of(k) / u;
            std::copy_n(state.g[k], d_g.cols, d_g[k]);
            const float* g = reinterpret_cast<const float*>(d_g[k]);
            float* to = reinterpret_cast<float*>(scaled.g[k]);
#pragma omp simd
            for (size_t i = 0; i < 2 * d_g.cols; ++i)
                to[i] = deviation * g[i];
        }
    });
    std::copy_n(state.z.data, state.z.rows * state.z.cols, scaled.z.data);
    return scaled;
}

void prior_canceller::restore(const detector_figures& out) const
{
    for (size_t k = 0; k < d_size.users; ++k)
        for (float* sinr : { out.predicted, out.ideal })
            sinr[k] = reportable_sinr(sinr[k], d_deviation[2 * k] * d_deviation[2 * k]);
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
    simd::vectorised([&, width = 2 * d_size.users, deviation = d_deviation.data()] {
        for (size_t t = 0; t < d_size.data_symbols(); ++t) {
            const float* mean = reinterpret_cast<const float*>(d_prior->mean[t]);
            float* x = reinterpret_cast<float*>(symbols) + t * width;
#pragma omp simd
            for (size_t i = 0; i < width; ++i)
                x[i] = mean[i] + deviation[i] * x[i];
        }
    });
}

} // namespace gr::cellfree::kernel
