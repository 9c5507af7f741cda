// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "fft.h"

#include <optional>
#include <vector>

namespace gr::cellfree::kernel {

/*!
 * The FFT of each column of [time, radio], unscaled. For a power of two it takes the
 * radios side by side in a vector, which is several times as fast as transposing for
 * GNU Radio's FFT. That serves the other sizes.
 */
class column_fft
{
public:
    column_fft(size_t size, size_t columns, bool forward);

    //! `out` may be `in`.
    void operator()(view<cfloat> out, view<const cfloat> in);

private:
    template <class Pairs>
    void transform_strip(Pairs, const char* upcoming);

    const size_t d_size;
    std::optional<fft> d_by_rows;
    matrix<cfloat> d_scratch;      // [radio, time] for d_by_rows, or else [time, lane]
    std::vector<cfloat> d_roots;   // exp(-2 pi j i / size)
    std::vector<uint32_t> d_place; // [row of the scratch]: its row of the output
};

} // namespace gr::cellfree::kernel
