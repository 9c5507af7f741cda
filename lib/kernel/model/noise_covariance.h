// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/math/simd/rows.h"
#include "kernel/math/cholesky.h"
#include <gnuradio/cellfree/model/dimensions.h>

namespace gr::cellfree::kernel {

/*!
 * A covariance with one N x N block per AP, such as Z: noise plus estimation error. Its
 * operands are [antenna, user].
 */
template <class T>
class noise_covariance
{
public:
    explicit noise_covariance(const dimensions& size);

    //! From a channel state's z. False unless it is positive definite.
    bool load(view<const cfloat> rows);
    //! One AP's block. This and add_links() return false as load() does.
    [[nodiscard]] bool set(size_t ap, const small_matrix& block);
    void get(size_t ap, small_matrix& block) const;
    //! Makes this z plus the covariance of the links that g has and `kept` lacks.
    [[nodiscard]] bool
    add_links(const noise_covariance& z, const cmatrix<T>& g, const cmatrix<T>& kept);

    //! out = Z^-1 in
    void solve(cmatrix<T>& out, const cmatrix<T>& in) const;
    //! Adds w_k^H Z w_k to each user's sum.
    void add_power(const cmatrix<T>& w, simd::column_powers<T>& sums) const;
    //! For single-antenna APs.
    T operator[](size_t ap) const { return d_diagonal[ap]; }

private:
    void add_scalar_links(const noise_covariance& z,
                          const cmatrix<T>& g,
                          const cmatrix<T>& kept);
    //! Keeps d_block and its factors as that AP's.
    bool factor(size_t ap);

    size_t d_aps, d_n;
    std::vector<T> d_diagonal; // All there is to single-antenna APs
    cmatrix<T> d_blocks, d_roots,
        d_inverses; // [antenna, N]: Z, L with Z = L L^H, and Z^-1
    small_matrix d_block;
    cholesky d_factors;
    mutable cmatrix<T> d_rows; // [N, user]
};

} // namespace gr::cellfree::kernel
