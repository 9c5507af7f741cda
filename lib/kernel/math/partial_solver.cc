// SPDX-License-Identifier: GPL-3.0-or-later
#include "partial_solver.h"

#include "kernel/math/simd/pairs.h"

namespace gr::cellfree::kernel {

template <class T>
partial_solver<T>::partial_solver(size_t most_rows, size_t most_users)
    : d_g(most_rows, most_users),
      d_gram(most_users, most_users),
      d_solver(most_users),
      d_last(2, most_users),
      d_w(1, most_rows)
{
}

// That is G (G^H G + I)^-1 e, and the last column of this inverse follows from the last
// row of L^-1 alone.
template <class T>
const std::complex<T>* partial_solver<T>::solve(size_t rows, size_t users)
{
    const auto g = channel(rows, users);
    for (size_t a = 0; users < g.stride && a < rows; ++a)
        std::fill(g[a] + users, g[a] + g.stride, 0);
    const auto gram = d_gram.block(0, 0, users, users);
    const bool fits = simd::in_pairs<T>([&](auto pairs) {
        simd::multiply_hermitian(gram, g, g, simd::hermitian::upper_half);
        const auto root = d_solver.factor(gram);
        std::complex<T>*last = d_last[0], *turned = d_last[1];
        for (size_t k = 0; k < g.stride; k += pairs.count) {
            const auto values =
                root[users - 1][users - 1].real() * pairs.load(root[users - 1] + k);
            pairs.store(last + k, values);
            pairs.store(turned + k, pairs.times_j(values));
        }
        for (size_t a = 0; a < rows; ++a) {
            typename decltype(pairs)::vector real{}, imag{};
            for (size_t k = 0; k < g.stride; k += pairs.count) {
                real += pairs.load(g[a] + k) * pairs.load(last + k);
                imag += pairs.load(g[a] + k) * pairs.load(turned + k);
            }
            d_w[0][a] = { pairs.sum(real), pairs.sum(imag) };
        }
        if constexpr (std::is_same_v<T, double>)
            return true;

        // The diagonal of the inverse holds the energies of the columns of L^-1.
        for (size_t k = 0; k < g.stride; k += pairs.count) {
            typename decltype(pairs)::vector sum{};
            for (size_t row = k; row < users; ++row)
                sum += pairs.load(root[row] + k) * pairs.load(root[row] + k);
            pairs.store(last + k, sum + pairs.swapped(sum));
        }
        bool carries = gram[users - 1][users - 1].real() >= T(1e-6);
        for (size_t k = 0; k < users; ++k)
            carries &= gram[k][k].real() <= T(1e6) &&
                       last[k].real() * (gram[k][k].real() + 1) <= largest_growth<T>;
        return carries;
    });
    return fits ? d_w[0] : nullptr;
}

template class partial_solver<float>;
template class partial_solver<double>;

} // namespace gr::cellfree::kernel
