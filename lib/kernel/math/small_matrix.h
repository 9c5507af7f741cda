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

//! Leaves a Hermitian matrix's eigenvalues on its diagonal, and its eigenvectors in
//! columns.
void diagonalise(small_matrix& hermitian, small_matrix& vectors);

//! A covariance matrix as L L^H.
class cholesky
{
public:
    explicit cholesky(size_t size) : d_root(size), d_inverse_root(size) {}

    /*!
     * A matrix that is singular, or indefinite by rounding, gets up to 1e-5 more on its
     * diagonal, relatively. Returns false if that is not enough.
     */
    bool factor(const small_matrix& covariance);
    //! The same for a matrix that only rounding can have spoiled: it takes what it needs.
    void factor_anyway(const small_matrix& covariance);

    const small_matrix& root() const { return d_root; }
    const small_matrix& inverse_root() const { return d_inverse_root; }
    void invert(small_matrix& inverse) const;

private:
    bool try_factor(const small_matrix& covariance, double loading);

    small_matrix d_root, d_inverse_root;
};

} // namespace gr::cellfree::kernel
