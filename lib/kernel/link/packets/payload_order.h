// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "packet_format.h"
#include <gnuradio/cellfree/coding/grant.h>

#include <map>
#include <set>

namespace gr::cellfree::kernel {

//! Puts one user's payloads back into the order of their first transmissions.
class payload_order
{
public:
    explicit payload_order(const coding_format& coding);

    /*!
     * What became of the user's transport block in a slot: its payload, one bit per byte,
     * or null. Slots may be skipped. One that is not later than all before it is ignored.
     */
    void add(uint64_t slot, const user_grant& own, const uint8_t* bits);
    //! Gives up on those that may still come.
    void stop_waiting() { d_open.clear(); }
    //! The oldest payload, once no older one can come. Each comes out once.
    std::optional<bytes> next();

private:
    uint64_t d_processes;
    uint64_t d_span; // The most slots from a first transmission to its last
    uint64_t d_next_slot = 0, d_released_until = 0;
    // Both by first slot: those that have failed or were missed, and those that have
    // passed.
    std::set<uint64_t> d_open;
    std::map<uint64_t, bytes> d_held;
};

} // namespace gr::cellfree::kernel
