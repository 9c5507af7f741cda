// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "simd/rows.h"
#include <gnuradio/cellfree/kernel/dimensions.h>

#include <vector>

namespace gr::cellfree::kernel {

//! Z, the covariance of noise plus estimation error. Its operands are [antenna, user].
template <class T>
class noise_covariance
{
public:
    explicit noise_covariance(const dimensions& size);

    //! From the last rows of a channel state. False unless it is positive definite.
    bool load(const cfloat* rows);
    //! Makes this z plus the power of the links that g has and v lacks.
    void
    add_unselected(const noise_covariance& z, const cmatrix<T>& g, const cmatrix<T>& v);

    //! out = Z^-1 in
    void solve(cmatrix<T>& out, const cmatrix<T>& in) const;
    //! Adds w_k^H Z w_k to each user's sum.
    void add_power(const cmatrix<T>& w, simd::column_powers<T>& sums) const;
    T operator[](size_t antenna) const { return d_diagonal[antenna]; }

private:
    std::vector<T> d_diagonal;
};

} // namespace gr::cellfree::kernel
