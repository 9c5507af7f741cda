// SPDX-License-Identifier: GPL-3.0-or-later
#include "pilot_fit.h"

#include "kernel/math/hermitian_solver.h"
#include "kernel/math/simd/operations.h"

#include <cmath>

namespace gr::cellfree::kernel {

namespace {

//! Pilots that differ by less than the root of this count as the same.
constexpr double pilot_rounding = 1e-9;
//! A user with less than this of its own link in its fit counts as confused.
constexpr double least_own_share = 0.99;

} // namespace

pilot_fit::pilot_fit(const dimensions& size)
    : d_pilots(size.tau_p, size.users),
      d_inverse(size.users, size.tau_p),
      d_misfit(size.tau_p, size.antennas()),
      d_own_share(size.users),
      d_noise_gain(size.users)
{
}

// With columns of unit energy, (X^H X + e I)^-1 X^H is the pseudo-inverse for a small e.
void pilot_fit::follow(const pilot_plan& pilots)
{
    const size_t users = d_pilots.cols, tau_p = d_pilots.rows;
    matrix<cdouble> enlarged(tau_p, users), adjoint(users, tau_p), gram(users, users),
        inverse(users, users);
    std::vector<double> scale(users);
    for (size_t k = 0; k < users; ++k) {
        double energy = 0;
        for (size_t t = 0; t < tau_p; ++t) {
            d_pilots[t][k] = pilots.scale(k) * cdouble(pilots.matrix()[t][k]);
            energy += std::norm(d_pilots[t][k]);
        }
        scale[k] = energy > 0 ? 1 / std::sqrt(energy * pilot_rounding) : 0;
        for (size_t t = 0; t < tau_p; ++t)
            adjoint[k][t] = std::conj(enlarged[t][k] = scale[k] * d_pilots[t][k]);
    }
    simd::multiply_adjoint(gram, enlarged, enlarged);
    hermitian_solver<double>(users).invert(gram, inverse);
    simd::multiply(d_inverse, inverse, adjoint);

    d_spare_pilots = tau_p;
    d_confuses = false;
    for (size_t k = 0; k < users; ++k) {
        double own = 0, noise = 0;
        for (size_t t = 0; t < tau_p; ++t) {
            d_inverse[k][t] *= scale[k];
            own += (d_inverse[k][t] * d_pilots[t][k]).real();
            noise += std::norm(d_inverse[k][t]);
        }
        d_own_share[k] = own > 1 - 1e-5 ? 1 : own;
        d_noise_gain[k] = noise;
        d_spare_pilots -= d_own_share[k];
        d_confuses |= own > 0 && own < least_own_share;
    }
    d_spare_pilots = std::max(std::round(d_spare_pilots), 0.0);
}

void pilot_fit::run(const cfloat* received, matrix<cdouble>& fit)
{
    for (size_t t = 0; t < d_misfit.rows; ++t)
        std::copy_n(received + t * d_misfit.cols, d_misfit.cols, d_misfit[t]);
    simd::multiply(fit, d_inverse, d_misfit);
    simd::multiply_subtract(d_misfit, d_pilots, fit);
}

double pilot_fit::misfit(size_t antenna) const
{
    double sum = 0;
    for (size_t t = 0; t < d_misfit.rows; ++t)
        sum += std::norm(d_misfit[t][antenna]);
    return sum / d_spare_pilots;
}

} // namespace gr::cellfree::kernel
