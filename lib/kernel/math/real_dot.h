// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// The scalars of conjugate gradients.

#include <gnuradio/cellfree/math/matrix.h>

namespace gr::cellfree::kernel {

inline float real_dot(const cfloat* a, const cfloat* b, size_t count)
{
    const auto *x = reinterpret_cast<const float*>(a),
               *y = reinterpret_cast<const float*>(b);
    float sum = 0;
#pragma omp simd reduction(+ : sum)
    for (size_t i = 0; i < 2 * count; ++i)
        sum += x[i] * y[i];
    return sum;
}

inline double real_dot(const matrix<cfloat>& a, const matrix<cfloat>& b)
{
    double sum = 0;
    for (size_t row = 0; row < a.rows; ++row)
        sum += real_dot(a[row], b[row], a.cols);
    return sum;
}

template <class T>
T ratio_or_zero(T top, T bottom)
{
    return bottom > 0 ? top / bottom : 0;
}

} // namespace gr::cellfree::kernel
