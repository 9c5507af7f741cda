// SPDX-License-Identifier: GPL-3.0-or-later
#include "power_limiter.h"

#include "kernel/math/simd/rows.h"
#include "kernel/math/simd/vectorised.h"

#include <cmath>
#include <numeric>

namespace gr::cellfree::kernel {

power_limiter::power_limiter(const dimensions& size, bool locally)
    : d_size(size),
      d_locally(locally),
      d_credit(size.aps, locally ? 0 : central_debt_blocks),
      d_factors(size.aps),
      d_squares(2 * size.antennas())
{
}

void power_limiter::apply(const power_plan& plan, view<cfloat> weights, float* power_mw)
{
    constexpr double below_rounding = 1 - 1e-5;
    measure(weights, power_mw);
    bool is_over = false;
    for (size_t m = 0; m < d_size.aps; ++m) {
        const double blocks = plan.holds_in_each_block ? 1 : 1 + d_credit[m];
        const double allowed = below_rounding * blocks * plan.limit_mw[m];
        d_factors[m] = power_mw[m] > allowed ? std::sqrt(allowed / power_mw[m]) : 1;
        is_over |= power_mw[m] > allowed;
    }
    if (is_over) {
        if (d_locally)
            turn_down_aps(weights);
        else
            turn_down_users(weights);
        measure(weights, power_mw);
    }
    for (size_t m = 0; m < d_size.aps; ++m)
        d_credit[m] =
            std::min(d_credit[m] + 1 - power_mw[m] / plan.limit_mw[m], most_saved_blocks);
}

void power_limiter::measure(view<const cfloat> weights, float* power_mw)
{
    std::fill(d_squares.begin(), d_squares.end(), 0);
    simd::vectorised([&, squares = d_squares.data()] {
        for (size_t k = 0; k < weights.rows; ++k)
            simd::for_each(2 * weights.cols,
                           [=, w = reinterpret_cast<const float*>(weights[k])](size_t i) {
                               squares[i] += w[i] * w[i];
                           });
    });
    const size_t parts = 2 * d_size.antennas_per_ap;
    for (size_t m = 0; m < d_size.aps; ++m)
        power_mw[m] =
            std::accumulate(&d_squares[m * parts], &d_squares[m * parts] + parts, 0.0f);
}

void power_limiter::turn_down_aps(view<cfloat> weights) const
{
    const size_t n = d_size.antennas_per_ap;
    for (size_t k = 0; k < weights.rows; ++k)
        for (size_t m = 0; m < d_size.aps; ++m)
            for (size_t a = m * n; d_factors[m] < 1 && a < (m + 1) * n; ++a)
                weights[k][a] *= d_factors[m];
}

// A centralised precoder would lose its nulls, so each user's weights fall together.
void power_limiter::turn_down_users(view<cfloat> weights) const
{
    const size_t n = d_size.antennas_per_ap;
    const auto sends = [](cfloat weight) { return weight != 0.0f; };
    for (size_t k = 0; k < weights.rows; ++k) {
        cfloat* w = weights[k];
        float least = 1;
        for (size_t m = 0; m < d_size.aps; ++m)
            if (d_factors[m] < least && std::any_of(w + m * n, w + (m + 1) * n, sends))
                least = d_factors[m];
        for (size_t a = 0; least < 1 && a < weights.cols; ++a)
            w[a] *= least;
    }
}

} // namespace gr::cellfree::kernel
