// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "packet_format.h"
#include <gnuradio/cellfree/coding/grant.h>

#include <deque>

namespace gr::cellfree::kernel {

//! One user's queue of packets, and the payloads that it makes of them.
class packet_sender
{
public:
    //! The limit counts whole records. An empty queue takes a packet of any size.
    explicit packet_sender(size_t queue_bytes) : d_limit(queue_bytes) {}

    //! Throws std::invalid_argument unless a packet may have this size.
    static void check_size(size_t size);
    bool has_room_for(size_t size) const;
    //! It leaves the limit to the caller.
    void push(const uint8_t* packet, size_t size);

    /*!
     * The payload of this grant, one bit per byte, which lasts until the process's next.
     * It is padded if the queue runs out. An idle one is all padding, and a packet that
     * was begun before it starts again behind it.
     */
    const uint8_t* payload(const user_grant& own, size_t process, bool is_idle = false);

    /*!
     * Nothing is queued, and no payload that a packet depends on may be sent again.
     * Padding has followed the last packet, so that its header tells the receiver of any
     * loss.
     */
    bool is_drained() const;
    //! The packets of which anything has been sent.
    uint64_t sent() const { return d_number + (d_offset > 0); }
    //! The others.
    uint64_t queued() const { return d_records.size() - (d_offset > 0); }

private:
    struct transport_block {
        bytes bits;
        uint64_t first_slot = 0;
        bool may_return = false;
    };

    bytes next_payload(size_t size, bool is_idle);

    const size_t d_limit;
    std::deque<bytes> d_records;
    size_t d_queued_bytes = 0;
    uint64_t d_number = 0; // Of the first record,
    size_t d_offset = 0;   // and how much of that has been sent
    std::optional<uint64_t> d_last_data_slot;
    bool d_ends_in_padding = true;
    std::array<transport_block, max_feedback_slots> d_processes;
};

} // namespace gr::cellfree::kernel
