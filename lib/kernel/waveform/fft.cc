// SPDX-License-Identifier: GPL-3.0-or-later
#include "fft.h"

#include <gnuradio/fft/fft.h>

namespace gr::cellfree::kernel {

namespace {

template <class Plan>
std::function<void(cfloat*)> in_place(size_t size)
{
    return [size, plan = std::make_shared<Plan>(size)](cfloat* values) {
        std::copy_n(values, size, plan->get_inbuf());
        plan->execute();
        std::copy_n(plan->get_outbuf(), size, values);
    };
}

} // namespace

fft::fft(size_t size, bool forward)
    : d_transform(forward ? in_place<gr::fft::fft_complex_fwd>(size)
                          : in_place<gr::fft::fft_complex_rev>(size))
{
}

void fft::operator()(view<cfloat> rows) const
{
    for (size_t row = 0; row < rows.rows; ++row)
        d_transform(rows[row]);
}

} // namespace gr::cellfree::kernel
