// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/math/hermitian_solver.h"
#include <gnuradio/cellfree/model/dimensions.h>

#include <vector>

namespace gr::cellfree::kernel {

/*!
 * Compares what MMSE combining leaves of the data with what it should leave. With
 * E = I - G W, that is mean |E y|^2 against E (G G^H + Z) E^H, which equals E Z.
 */
class noise_probe
{
public:
    explicit noise_probe(const dimensions& size);

    //! data [tau_c - tau_p, antenna], g [user, antenna], z [antenna] above 0.
    void run(const cfloat* data, const matrix<cdouble>& g, const double* z);

    //! From 0 to 1: how much of an antenna's Z the combiner should leave.
    double share(size_t antenna) const { return d_share[antenna]; }
    //! What it did leave, over that.
    double ratio(size_t antenna) const
    {
        return d_found[antenna] / (d_samples.rows * d_share[antenna]);
    }

private:
    const size_t d_step;                            // Between those symbols
    std::vector<double> d_whiten, d_found, d_share; // [antenna]
    matrix<cdouble> d_rows;                         // [user, antenna]: G^T, whitened
    matrix<cdouble> d_conjugate, d_weights;         // [antenna, user]
    matrix<cdouble> d_gram, d_covariance;           // [user, user]
    matrix<cdouble> d_samples, d_symbols;
    hermitian_solver<double> d_solver;
};

} // namespace gr::cellfree::kernel
