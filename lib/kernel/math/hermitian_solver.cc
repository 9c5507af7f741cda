// SPDX-License-Identifier: GPL-3.0-or-later
#include "hermitian_solver.h"

#include "kernel/math/simd/rows.h"
#include "kernel/math/simd/pairs.h"

#include <cmath>
#include <cstring>
#include <limits>

namespace gr::cellfree::kernel {

template <class T>
hermitian_solver<T>::hermitian_solver(size_t size)
    : d_size(size),
      d_padded(round_up(size, cmatrix<T>::lanes)),
      d_system(size, 2 * d_padded)
{
}

// Row operations take [B + I | I] to [L^H | L^-1].
template <class T>
padded_view<std::complex<T>> hermitian_solver<T>::factor(view<std::complex<T>> gram)
{
    d_size = gram.rows;
    d_padded = round_up(d_size, cmatrix<T>::lanes);
    // Past about 130 dB the I drowns in B's rounding error, and the sum need not be
    // positive definite unless the loading grows with B.
    const double rounding = 4 * d_size * std::numeric_limits<double>::epsilon();
    std::memset(
        simd::parts(d_system.data), 0, d_size * d_system.stride * sizeof *gram.data);
    for (size_t k = 0; k < d_size; ++k) {
        std::copy(gram[k] + k, gram[k] + d_size, d_system[k] + k);
        d_system[k][k] += T(std::max(1.0, rounding * gram[k][k].real()));
        d_system[k][d_padded + k] = 1;
    }
    eliminate(0, d_size);
    return d_system.block(0, d_padded, d_size, d_size);
}

// Halving the rows turns nearly all the work into matrix products. They span whole
// vectors, and what that spoils below the diagonal of L^H is never read.
template <class T>
void hermitian_solver<T>::eliminate(size_t first, size_t end)
{
    constexpr size_t lanes = cmatrix<T>::lanes;
    if (end - first <= few)
        return eliminate_few(first, end);
    const size_t middle = round_up((first + end) / 2, few), left = middle / lanes * lanes;
    const size_t width = d_padded + round_up(middle, lanes) - left;
    eliminate(first, middle);
    simd::multiply_adjoint(d_system.part(middle, left, end - middle, width),
                           d_system.part(first, middle, middle - first, end - middle),
                           d_system.block(first, left, middle - first, width),
                           simd::update::subtract);
    eliminate(middle, end);
}

// The same row by row, where a product's call would take longer than its work.
template <class T>
void hermitian_solver<T>::eliminate_few(size_t first, size_t end)
{
    simd::in_pairs<T>([&](auto pairs) {
        const view<std::complex<T>> rows = d_system;
        const size_t left = first / pairs.count * pairs.count, right = d_padded + end;
        for (size_t i = first; i < end; ++i) {
            std::complex<T> factors[few];
            T pivot = rows[i][i].real();
            for (size_t j = first; j < i; ++j)
                pivot -= std::norm(factors[j - first] = rows[j][i]);
            const T scale = 1 / std::sqrt(pivot);
            for (size_t col = left; col < right; col += pairs.count) {
                auto sum = pairs.load(rows[i] + col);
                decltype(sum) turned{};
                for (size_t j = first; j < i; ++j) {
                    sum -= factors[j - first].real() * pairs.load(rows[j] + col);
                    turned += factors[j - first].imag() * pairs.load(rows[j] + col);
                }
                pairs.store(rows[i] + col, scale * (sum + pairs.times_j(turned)));
            }
        }
    });
}

template <class T>
void hermitian_solver<T>::invert(const cmatrix<T>& gram, cmatrix<T>& inverse)
{
    const auto root = factor(gram);
    simd::vectorised([&] {
        simd::multiply_hermitian(inverse, root, root, simd::hermitian::of_triangles);
    });
}

template class hermitian_solver<float>;
template class hermitian_solver<double>;

} // namespace gr::cellfree::kernel
