// SPDX-License-Identifier: GPL-3.0-or-later
#include "partial_solver.h"

#include "kernel/math/simd/rows.h"
#include "kernel/math/simd/vectorised.h"

namespace gr::cellfree::kernel {

// That is G (G^H G + I)^-1 e, and the last column of this inverse follows from the last
// row of L^-1 alone.
const cdouble* partial_solver::solve(size_t rows, size_t users)
{
    simd::vectorised([&] {
        const auto g = d_g.block(0, 0, rows, users);
        simd::multiply_hermitian(d_gram.part(0, 0, users, users), g, g);
        cdouble* last = d_solver.factor(d_gram.part(0, 0, users, users))[users - 1];
        for (size_t a = 0; a < rows; ++a)
            d_w[a] = simd::dot(g[a], last, users) * last[users - 1].real();
    });
    return d_w.data();
}

} // namespace gr::cellfree::kernel
