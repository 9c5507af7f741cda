// SPDX-License-Identifier: GPL-3.0-or-later
#include "small_matrix.h"

#include <cmath>
#include <utility>

namespace gr::cellfree::kernel {

bool cholesky::factor(const small_matrix& covariance)
{
    for (double loading : { 0.0, 1e-11, 1e-8, 3e-7, 1e-5 })
        if (try_factor(covariance, loading))
            return true;
    return false;
}

void cholesky::factor_anyway(const small_matrix& covariance)
{
    if (factor(covariance))
        return;
    for (double loading : { 1e-3, 1e-1, 1e1, 1e3 })
        if (try_factor(covariance, loading))
            return;
    d_root.set_identity(0);
    d_inverse_root.set_identity(0);
}

bool cholesky::try_factor(const small_matrix& covariance, double loading)
{
    small_matrix &root = d_root, &inverse = d_inverse_root;
    for (size_t i = 0; i < root.size(); ++i) {
        const double diagonal = covariance(i, i).real();
        double pivot = diagonal * (1 + loading);
        for (size_t j = 0; j < i; ++j) {
            cdouble sum = covariance(i, j);
            for (size_t l = 0; l < j; ++l)
                sum -= root(i, l) * std::conj(root(j, l));
            root(i, j) = sum * inverse(j, j).real();
            pivot -= std::norm(root(i, j));
        }
        if (!(pivot > 1e-13 * diagonal && std::isfinite(pivot) && diagonal > 0))
            return false;
        const double scale = 1 / std::sqrt(pivot);
        root(i, i) = pivot * scale;
        inverse(i, i) = scale;
        for (size_t j = 0; j < i; ++j) {
            cdouble sum = 0;
            for (size_t l = j; l < i; ++l)
                sum -= root(i, l) * inverse(l, j);
            inverse(i, j) = sum * scale;
        }
    }
    return true;
}

void cholesky::invert(small_matrix& inverse) const
{
    inverse.fill([&](size_t i, size_t j) {
        cdouble sum = 0;
        for (size_t l = std::max(i, j); l < inverse.size(); ++l)
            sum += std::conj(d_inverse_root(l, i)) * d_inverse_root(l, j);
        return sum;
    });
}

// Jacobi's method: each rotation zeroes one pair of entries.
void diagonalise(small_matrix& a, small_matrix& vectors)
{
    constexpr size_t most_sweeps = 30;
    const size_t n = a.size();
    vectors.set_identity();
    bool rotated = true;
    for (size_t sweep = 0; sweep < most_sweeps && std::exchange(rotated, false); ++sweep)
        for (size_t p = 0; p < n; ++p)
            for (size_t q = p + 1; q < n; ++q) {
                const double square = std::norm(a(p, q));
                if (!(square >
                      1e-12 * std::abs(a(p, p).real() * a(q, q).real()) + 1e-200))
                    continue;
                rotated = true;
                const double off = std::sqrt(square),
                             half = (a(q, q) - a(p, p)).real() / (2 * off);
                const double tangent = std::copysign(1, half) /
                                       (std::abs(half) + std::sqrt(1 + half * half));
                const double c = 1 / std::sqrt(1 + tangent * tangent);
                const cdouble s = a(p, q) * (c * tangent / off);
                const auto rotate = [c](cdouble& x, cdouble& y, cdouble sine) {
                    y = sine * std::exchange(x, c * x - std::conj(sine) * y) + c * y;
                };
                for (size_t i = 0; i < n; ++i) {
                    rotate(a(i, p), a(i, q), s);
                    rotate(vectors(i, p), vectors(i, q), s);
                }
                for (size_t i = 0; i < n; ++i)
                    rotate(a(p, i), a(q, i), std::conj(s));
            }
}

} // namespace gr::cellfree::kernel
