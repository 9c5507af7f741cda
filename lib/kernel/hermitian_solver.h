// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/cellfree/kernel/matrix.h>

namespace gr::cellfree::kernel {

//! Factors and inverts B + I, for a Gram matrix B, by row operations.
class hermitian_solver
{
public:
    explicit hermitian_solver(size_t size);

    //! Where the caller puts B; factor() destroys it.
    padded_view<cdouble> gram() const { return d_system.block(0, 0, d_size, d_size); }
    //! With B + I = L D L^H, returns L^-1.
    padded_view<cdouble> factor();
    //! Factors, then returns (B + I)^-1.
    padded_view<cdouble> invert();

private:
    size_t d_size;
    matrix<cdouble> d_system;
    matrix<cdouble> d_factors;
};

} // namespace gr::cellfree::kernel
