// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/cellfree/model/option_map.h>

#include <optional>

namespace gr::cellfree::kernel {

//! What an adaptive detector has chosen, and what that has cost since it began.
struct search_report {
    size_t stages = 0;
    std::optional<size_t> mu; //!< Either this or theta
    std::optional<double> theta;
    bool reached = true;
    uint64_t searches = 0;
    // Means over blocks, in complex multiplications per symbol time.
    double multiplications = 0;
    double search_multiplications = 0;

    option_map choice() const
    {
        option_map chosen{ { "stages", int64_t(stages) } };
        if (mu)
            chosen["mu"] = int64_t(*mu);
        if (theta)
            chosen["theta"] = *theta;
        return chosen;
    }
};

} // namespace gr::cellfree::kernel
