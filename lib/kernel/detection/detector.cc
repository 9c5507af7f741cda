// SPDX-License-Identifier: GPL-3.0-or-later
#include "detector.h"

#include <gnuradio/cellfree/model/sinr.h>

namespace gr::cellfree::kernel {

outcome
silence(const dimensions& size, const detector_figures& out, const data_block* data)
{
    std::fill_n(out.predicted, size.users, 0.0f);
    std::fill_n(out.ideal, size.users, 0.0f);
    if (out.gain)
        std::fill_n(out.gain, size.users, 0);
    std::fill_n(out.selected, size.users * size.links(), uint8_t{ 0 });
    if (data)
        std::fill_n(data->symbols, size.data_symbols() * size.users, cfloat(0));
    if (data && data->variance)
        error_variances(size.data_symbols(), size.users, out.predicted, data->variance);
    return event::bad;
}

} // namespace gr::cellfree::kernel
