// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "hermitian_solver.h"
#include "kernel/math/simd/rows.h"

namespace gr::cellfree::kernel {

//! One user's MMSE weights in white noise, on some of the antennas and against some
//! users.
template <class T>
class partial_solver
{
public:
    partial_solver(size_t most_rows, size_t most_users);

    //! Where the caller puts G [antenna, user], with the wanted user last.
    padded_view<std::complex<T>> channel(size_t rows, size_t users) const
    {
        return { { d_g.data, rows, users, round_up(users, cmatrix<T>::lanes) } };
    }
    //! (G G^H + I)^-1 g, with g the last of these columns. Null if T is float, and that
    //! is not enough.
    const std::complex<T>* solve(size_t rows, size_t users);

private:
    cmatrix<T> d_g, d_gram;
    hermitian_solver<T> d_solver;
    cmatrix<T> d_last, d_w; // One row each
};

} // namespace gr::cellfree::kernel
