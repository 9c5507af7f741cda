// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/math/simd/operations.h"
#include <gnuradio/cellfree/model/modulation.h>

namespace gr::cellfree::kernel {

//! Complex values with their parts apart, and a variance for each.
struct planes {
    float *re, *im, *variance;

    cfloat operator[](size_t i) const { return { re[i], im[i] }; }
    void set(size_t i, cfloat value, float its_variance) const
    {
        re[i] = value.real();
        im[i] = value.imag();
        variance[i] = its_variance;
    }
};

/*!
 * What demapper::observe() and moments() give together, several times as fast. All
 * planes must be padded to whole vectors.
 */
inline void decide_softly(const constellation& qam,
                          const planes& x,
                          const planes& posterior,
                          size_t count)
{
    simd::run(simd::soft_decision{ qam.side(),
                                   qam.level(1) - qam.level(0),
                                   count,
                                   { x.re, x.im },
                                   x.variance,
                                   { posterior.re, posterior.im },
                                   posterior.variance });
}

} // namespace gr::cellfree::kernel
