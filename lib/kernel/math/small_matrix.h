// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// The N x N matrices of one AP, in double precision. Nothing here allocates once it is
// made.

#include <gnuradio/cellfree/math/matrix.h>

#include <vector>

namespace gr::cellfree::kernel {

class small_matrix
{
public:
    explicit small_matrix(size_t size) : d_size(size), d_values(size * size) {}

    size_t size() const { return d_size; }
    cdouble& operator()(size_t i, size_t j) { return d_values[i * d_size + j]; }
    cdouble operator()(size_t i, size_t j) const { return d_values[i * d_size + j]; }

    template <class Entry>
    void fill(Entry entry)
    {
        for (size_t i = 0; i < d_size; ++i)
            for (size_t j = 0; j < d_size; ++j)
                (*this)(i, j) = entry(i, j);
    }
    void set_identity(double scale = 1)
    {
        fill([=](size_t i, size_t j) { return i == j ? scale : 0; });
    }
    void add(const small_matrix& other, double scale = 1)
    {
        fill([&](size_t i, size_t j) { return (*this)(i, j) + scale * other(i, j); });
    }
    //! Neither factor may be this matrix.
    void set_product(const small_matrix& left, const small_matrix& right)
    {
        fill([&](size_t i, size_t j) {
            cdouble sum = 0;
            for (size_t l = 0; l < d_size; ++l)
                sum += left(i, l) * right(l, j);
            return sum;
        });
    }
    double trace() const
    {
        double sum = 0;
        for (size_t i = 0; i < d_size; ++i)
            sum += (*this)(i, i).real();
        return sum;
    }

    //! w^H M w, for a column w.
    double power_of(view<const cdouble> w) const
    {
        double sum = 0;
        for (size_t i = 0; i < d_size; ++i)
            for (size_t j = 0; j < d_size; ++j)
                sum += (std::conj(w[i][0]) * (*this)(i, j) * w[j][0]).real();
        return sum;
    }

    //! Streams hold one such matrix per AP side by side: N rows, as wide as the antennas.
    template <class T>
    void load(view<T> rows, size_t ap)
    {
        fill([&](size_t i, size_t j) { return cdouble(rows[i][ap * d_size + j]); });
    }
    //! Stores the Hermitian part.
    template <class T>
    void store(view<T> rows, size_t ap) const
    {
        for (size_t i = 0; i < d_size; ++i)
            for (size_t j = 0; j < d_size; ++j)
                rows[i][ap * d_size + j] =
                    T(0.5 * ((*this)(i, j) + std::conj((*this)(j, i))));
    }

private:
    size_t d_size;
    std::vector<cdouble> d_values;
};

/*!
 * Covariances may be singular, and single precision leaves them indefinite by rounding.
 * So a factorisation tries these shares on the diagonal, and past the last it reports
 * failure.
 */
inline constexpr double rounding_allowances[] = { 0, 1e-11, 1e-8, 3e-7, 1e-5 };
//! A pivot below this share of its diagonal entry is all rounding.
inline constexpr double least_pivot = 1e-13;

} // namespace gr::cellfree::kernel
