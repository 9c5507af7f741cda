// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/cellfree/detection/combiner.h>

#include <atomic>

namespace gr::cellfree::kernel {

//! How many of a selection's `size` entries are not 0.
CELLFREE_API size_t count_links(const uint8_t* selected, size_t size);

//! What a receiver takes per symbol time of data; docs/cost.md has the formulas.
struct cost {
    double multiplications; //!< Complex, in the combiner
    double fronthaul;       //!< Complex values from the APs to the CPU
};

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
    size_t count_used_aps(const uint8_t* selected) const;

    const dimensions d_size;
    const bool d_distributed;
    std::atomic<uint64_t> d_blocks{ 0 }, d_multiplications{ 0 }, d_fronthaul{ 0 };
};

} // namespace gr::cellfree::kernel
