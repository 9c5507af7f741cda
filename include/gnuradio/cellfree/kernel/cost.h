// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/cellfree/kernel/combiner.h>

#include <atomic>
#include <gnuradio/cellfree/meters/cost.h>

namespace gr::cellfree::kernel {

//! Means over blocks. Any thread may add to them, and their order does not matter.
class CELLFREE_API cost_meter
{
public:
    cost_meter(const dimensions& size, const receiver_type& type);

    //! Adds and returns the cost of the block that `kernel` has just combined.
    cost add(const combiner& kernel,
             const combiner_settings& settings,
             const uint8_t* selected);
    //! None before the first block.
    std::optional<cost> average() const;

private:
    cost_tally d_tally;
};

} // namespace gr::cellfree::kernel
