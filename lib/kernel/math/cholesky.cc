// SPDX-License-Identifier: GPL-3.0-or-later
#include "cholesky.h"

#include <cmath>

namespace gr::cellfree::kernel {

bool cholesky::factor(const small_matrix& covariance)
{
    for (double loading : rounding_allowances)
        if (try_factor(covariance, loading))
            return true;
    return false;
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
        if (!(pivot > least_pivot * diagonal && std::isfinite(pivot) && diagonal > 0))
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

} // namespace gr::cellfree::kernel
