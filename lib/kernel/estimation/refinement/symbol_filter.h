// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/math/hermitian_solver.h"
#include "kernel/model/noise_covariance.h"

#include <optional>

namespace gr::cellfree::kernel {

/*!
 * The linear MMSE filter for symbols of variances u, in single precision where that is
 * enough: C = (G^H Z^-1 G + diag(1 / u))^-1 and W = Z^-1 G C.
 */
class symbol_filter
{
public:
    explicit symbol_filter(const dimensions& size);

    //! The rounds of one block need about the same precision.
    void begin_block() { d_tries_single = d_single.has_value(); }
    void make(const cmatrix<float>& g,
              const noise_covariance<double>& z,
              const std::vector<double>& variances);

    cmatrix<float> weights;     //!< W [antenna, user]
    cmatrix<float> covariance;  //!< C
    std::vector<double> errors; //!< Its diagonal

private:
    template <class T>
    struct work {
        explicit work(const dimensions& size);

        cmatrix<T> g, whitened, gram, inverse;
        hermitian_solver<T> solver;
    };

    template <class T>
    bool
    make_in(work<T>& own, const cmatrix<float>& g, const noise_covariance<double>& z);

    std::vector<float> d_deviation; // [user, 2]: sqrt(u), for both parts
    std::optional<work<float>> d_single;
    work<double> d_double;
    bool d_tries_single = false;
};

} // namespace gr::cellfree::kernel
