// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/cellfree/math/matrix.h>

#include <functional>

namespace gr::cellfree::kernel {

//! GNU Radio's FFT, unscaled. It is all that the kernels take from GNU Radio.
class fft
{
public:
    fft(size_t size, bool forward);

    //! Transforms each row in place.
    void operator()(view<cfloat> rows) const;

private:
    std::function<void(cfloat*)> d_transform;
};

} // namespace gr::cellfree::kernel
