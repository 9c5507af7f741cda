// SPDX-License-Identifier: GPL-3.0-or-later
#include "hermitian_solver.h"

#include "simd/operations.h"

#include <limits>

namespace gr::cellfree::kernel {

hermitian_solver::hermitian_solver(size_t size)
    : d_size(size), d_system(size, 2 * size), d_factors(1, size)
{
}

// Takes [B + I | I] to [D L^H | L^-1].
padded_view<cdouble> hermitian_solver::factor()
{
    const size_t n = d_size;
    // Past about 130 dB the I drowns in B's rounding error, and the sum need not be
    // positive definite unless the loading grows with B.
    const double rounding = 4 * n * std::numeric_limits<double>::epsilon();
    for (size_t k = 0; k < n; ++k) {
        d_system[k][k] += std::max(1.0, rounding * d_system[k][k].real());
        std::fill_n(d_system[k] + n, n, 0.0);
        d_system[k][n + k] = 1;
    }
    for (size_t k = 1; k < n; ++k) {
        for (size_t j = 0; j < k; ++j)
            d_factors[0][j] = -std::conj(d_system[j][k]) / d_system[j][j].real();
        simd::multiply_add(d_system.block(k, k, 1, n),
                           d_factors.block(0, 0, 1, k),
                           d_system.block(0, k, k, n));
    }
    return d_system.block(0, n, n, n);
}

padded_view<cdouble> hermitian_solver::invert()
{
    const size_t n = d_size;
    const padded_view<cdouble> result = factor();
    for (size_t k = n; k-- > 0;) {
        const double scale = 1 / d_system[k][k].real();
        d_factors[0][k] = scale;
        for (size_t j = k + 1; j < n; ++j)
            d_factors[0][j] = -scale * d_system[k][j];
        simd::multiply(d_system.block(k, n, 1, n),
                       d_factors.block(0, k, 1, n - k),
                       d_system.block(k, n, n - k, n));
    }
    return result;
}

} // namespace gr::cellfree::kernel
