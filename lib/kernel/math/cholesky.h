// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "small_matrix.h"

namespace gr::cellfree::kernel {

/*!
 * A covariance as L L^H, for work that is done per AP and block. For 1 to 16 antennas it
 * takes a third of the time of Eigen's LLT, which serves set-up work in decompositions.h.
 */
class cholesky
{
public:
    explicit cholesky(size_t size) : d_root(size), d_inverse_root(size) {}

    //! False unless it is positive definite within the rounding_allowances.
    [[nodiscard]] bool factor(const small_matrix& covariance);

    const small_matrix& root() const { return d_root; }
    const small_matrix& inverse_root() const { return d_inverse_root; }
    void invert(small_matrix& inverse) const;

private:
    bool try_factor(const small_matrix& covariance, double loading);

    small_matrix d_root, d_inverse_root;
};

} // namespace gr::cellfree::kernel
