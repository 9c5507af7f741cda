// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/cellfree/detection/link_count.h>
#include <gnuradio/cellfree/model/link_table.h>

#include <atomic>
#include <functional>
#include <optional>

namespace gr::cellfree::kernel {

//! What a receiver takes per symbol time of data.
struct cost {
    double multiplications; //!< Complex, in the detector
    double fronthaul;       //!< Complex values from the APs to the CPU
};

//! Means over blocks. Any thread may add to them, and their order does not matter.
class CELLFREE_API cost_tally
{
public:
    //! A `distributed` receiver's APs combine before they send.
    cost_tally(const dimensions& size, bool distributed);

    /*!
     * Adds and returns the cost of a block with this selection [user, link], given the
     * multiplications for a number of pairs of antenna and user.
     */
    cost add(const uint8_t* selected,
             bool selects_by_estimates,
             const std::function<double(size_t)>& multiplications_for,
             const link_table* sparse = nullptr);
    //! None before the first block.
    std::optional<cost> average() const;

private:
    size_t count_used_aps(const uint8_t* selected) const;
    size_t count_used_aps(const uint8_t* selected, const link_table& table) const;

    const dimensions d_size;
    const bool d_distributed;
    std::atomic<uint64_t> d_blocks{ 0 }, d_multiplications{ 0 }, d_fronthaul{ 0 };
};

} // namespace gr::cellfree::kernel
