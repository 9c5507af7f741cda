// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/cellfree/math/matrix.h>

namespace gr::cellfree::kernel {

//! Factors and inverts B + I, for a Gram matrix B.
template <class T>
class hermitian_solver
{
public:
    //! For matrices up to this size.
    explicit hermitian_solver(size_t size);

    //! With B + I = L L^H, returns L^-1. It reads the upper half of B.
    padded_view<std::complex<T>> factor(view<std::complex<T>> gram);
    //! inverse = (B + I)^-1
    void invert(const cmatrix<T>& gram, cmatrix<T>& inverse);

private:
    static constexpr size_t few = 4;

    void eliminate(size_t first, size_t end);
    void eliminate_few(size_t first, size_t end);

    size_t d_size, d_padded;
    cmatrix<T> d_system;
};

//! With fewer users a solution costs so little that single precision gains nothing.
constexpr size_t least_users_in_single = 12;

//! Of rounding errors. That for float is empirical, and was checked against double on the
//! preset paper.
template <class T>
constexpr double largest_growth = std::is_same_v<T, float> ? 150 : 1e9;

/*!
 * Whether precision T can carry x, an inverse of B + I or an approximation of one. The
 * product x_kk (B_kk + 1) is about the factor by which user k's rounding errors grow.
 */
template <class T>
bool well_conditioned(const cmatrix<T>& gram, const cmatrix<T>& x)
{
    for (size_t k = 0; k < gram.rows; ++k)
        if (!(std::abs(x[k][k].real()) * (gram[k][k].real() + 1) <= largest_growth<T>))
            return false;
    return true;
}

} // namespace gr::cellfree::kernel
