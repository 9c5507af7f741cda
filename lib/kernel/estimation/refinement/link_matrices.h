// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/math/cholesky.h"
#include <gnuradio/cellfree/model/dimensions.h>

namespace gr::cellfree::kernel {

/*!
 * A Hermitian N x N matrix for each AP and user, as N * N real rows per AP with a column
 * per user: real parts on and below the diagonal, imaginary parts above. Sums over users
 * or APs are then real matrix products. Vectors are [antenna, user].
 */
class link_matrices : public matrix<float>
{
public:
    explicit link_matrices(const dimensions& size);

    void get(size_t ap, size_t user, small_matrix& value) const;
    void set(size_t ap, size_t user, const small_matrix& value);
    float first_entry(size_t ap, size_t user) const
    {
        return (*this)[ap * d_n * d_n][user];
    }

    //! out = M g, link by link.
    void apply(const cmatrix<float>& g, cmatrix<float>& out) const;
    //! Makes each g g^H, weighted so that its sum of products with an M is g^H M g.
    void set_outer(const cmatrix<float>& g);
    //! Makes each (other + shift[user] I)^-1, or 0 at an AP that is not present. False if
    //! one has no inverse.
    [[nodiscard]] bool
    set_inverse(const link_matrices& other, const float* shift, const uint8_t* present);
    //! Makes each M into D + D M D.
    void sandwich(const link_matrices& d);
    //! The sum over the users at one AP of the trace of M times the other's M.
    float trace_of_products(const link_matrices& other, size_t ap) const;

    //! The sum over the users at one AP.
    void sum(size_t ap, small_matrix& total) const;

private:
    size_t d_aps, d_n;
    small_matrix d_first, d_second, d_third;
    cholesky d_factors;
};

} // namespace gr::cellfree::kernel
