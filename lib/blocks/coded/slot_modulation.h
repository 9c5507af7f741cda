// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/link/coded/slot_format.h"
#include <gnuradio/cellfree/framed_block.h>

namespace gr::cellfree {

/*!
 * The grant of the slot that this job is in, from a tag on input 0; or none. Throws
 * std::invalid_argument if it does not fit the network.
 */
std::optional<kernel::grant> tagged_grant(const job& block,
                                          const kernel::slot_format& format);

//! For a block that goes by the network's modulation: throws if input 0 has a grant.
void refuse_coded_stream(const job& block, const char* remedy);
constexpr const char* decide_in_coded_receiver =
    "coded_receiver takes the same options, and follows the grants";

//! Each block's modulation: the network's, or on a coded link that of the slot's grant.
class slot_modulation
{
public:
    explicit slot_modulation(const network& net);

    //! For each job in turn. Null if its slot has no usable grant; why_none() says why.
    const kernel::modulation_plan* of(const job& block, const network& net);
    const std::string& why_none() const { return d_why_none; }

private:
    void read_grant(const job& block);

    std::optional<kernel::slot_format> d_format; // With coding
    std::optional<kernel::grant> d_fixed_grant;  // If all are alike
    std::optional<uint64_t> d_slot;              // The one that these two are for:
    std::optional<kernel::modulation_plan> d_granted;
    std::string d_why_none;
};

} // namespace gr::cellfree
