// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "hermitian_solver.h"

#include <vector>

namespace gr::cellfree::kernel {

//! One user's MMSE weights in white noise, on some of the antennas and against some
//! users.
class partial_solver
{
public:
    partial_solver(size_t most_rows, size_t most_users)
        : d_g(most_rows, most_users),
          d_gram(most_users, most_users),
          d_solver(most_users),
          d_w(most_rows)
    {
    }

    //! Where the caller puts G [antenna, user], with the wanted user last.
    const cmatrix<double>& channel() const { return d_g; }
    //! (G G^H + I)^-1 g, with g the last of these columns.
    const cdouble* solve(size_t rows, size_t users);

private:
    cmatrix<double> d_g, d_gram;
    hermitian_solver<double> d_solver;
    std::vector<cdouble> d_w;
};

} // namespace gr::cellfree::kernel
