// SPDX-License-Identifier: GPL-3.0-or-later
#include "symbol_filter.h"

#include "kernel/math/simd/vectorised.h"

#include <cmath>

namespace gr::cellfree::kernel {

namespace {

//! Beyond these, single precision loses the other users' noise, or a weak user's gain.
constexpr float strongest_in_single = 1e6f, largest_error_in_single = 0.999f;

//! out = in with each column scaled, and all of it by `factor`.
template <class Out, class In>
void scale_columns(const cmatrix<Out>& out,
                   const cmatrix<In>& in,
                   size_t row,
                   const float* scales,
                   Out factor)
{
    Out* to = simd::parts(out[row]);
    const In* from = simd::parts(in[row]);
#pragma omp simd
    for (size_t i = 0; i < 2 * std::min(in.stride, out.stride); ++i)
        to[i] = factor * scales[i] * from[i];
}

} // namespace

template <class T>
symbol_filter::work<T>::work(const dimensions& size)
    : g(size.antennas(), size.users),
      whitened(g.rows, g.cols),
      gram(g.cols, g.cols),
      inverse(g.cols, g.cols),
      solver(g.cols)
{
}

symbol_filter::symbol_filter(const dimensions& size)
    : weights(size.antennas(), size.users),
      covariance(size.users, size.users),
      errors(size.users),
      d_deviation(2 * weights.stride),
      d_double(size)
{
    if (size.antennas_per_ap == 1 && size.users >= least_users_in_single)
        d_single.emplace(size);
}

void symbol_filter::make(const cmatrix<float>& g,
                         const noise_covariance<double>& z,
                         const std::vector<double>& variances)
{
    for (size_t k = 0; k < g.cols; ++k)
        d_deviation[2 * k] = d_deviation[2 * k + 1] = std::sqrt(variances[k]);
    if (!(d_tries_single = d_tries_single && make_in(*d_single, g, z)))
        make_in(d_double, g, z);
}

// With the columns of G scaled by sqrt(u), the symbols have unit variance.
template <class T>
bool symbol_filter::make_in(work<T>& own,
                            const cmatrix<float>& g,
                            const noise_covariance<double>& z)
{
    constexpr bool single = std::is_same_v<T, float>;
    const float* deviation = d_deviation.data();
    return simd::vectorised([&] {
        for (size_t a = 0; a < g.rows; ++a) {
            scale_columns(own.g, g, a, deviation, T(1));
            if constexpr (single)
                scale_columns(own.whitened, g, a, deviation, T(1 / z[a]));
        }
        if constexpr (!single)
            z.solve(own.whitened, own.g);
        simd::multiply_hermitian(own.gram, own.g, own.whitened);
        own.solver.invert(own.gram, own.inverse);

        bool fits = well_conditioned(own.gram, own.inverse);
        for (size_t k = 0; k < g.cols; ++k) {
            errors[k] = own.inverse[k][k].real() * std::pow(double(deviation[2 * k]), 2);
            fits &= own.gram[k][k].real() <= strongest_in_single &&
                    errors[k] <= largest_error_in_single;
            scale_columns(covariance, own.inverse, k, deviation, deviation[2 * k]);
            scale_columns(own.inverse, own.inverse, k, deviation, T(1));
        }
        if constexpr (single) {
            simd::multiply(weights, own.whitened, own.inverse);
        } else {
            simd::multiply(own.g, own.whitened, own.inverse);
            for (size_t a = 0; a < g.rows; ++a)
                for (size_t k = 0; k < g.cols; ++k)
                    weights[a][k] = cfloat(own.g[a][k]);
        }
        return fits;
    });
}

} // namespace gr::cellfree::kernel
