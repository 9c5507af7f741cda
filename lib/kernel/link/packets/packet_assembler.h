// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "payload_order.h"

namespace gr::cellfree::kernel {

struct packet {
    uint64_t number; //!< Each user's count from 0, so a gap is a loss
    bytes data;
};

//! One user's packets, whole and in order, from those of its payloads that pass.
class packet_assembler
{
public:
    explicit packet_assembler(const coding_format& coding) : d_order(coding) {}

    //! As payload_order::add(). Returns the packets that this slot has set free.
    std::vector<packet> add(uint64_t slot, const user_grant& own, const uint8_t* bits);
    /*!
     * For the end of a run: returns the packets that were held back, and counts the rest
     * as lost. `sent` is the sender's count, if known, modulo payload_header::numbers.
     */
    std::vector<packet> flush(std::optional<uint64_t> sent);

    uint64_t delivered() const { return d_delivered; }
    uint64_t lost() const { return d_lost + d_number - std::min(d_number, d_certain); }
    //! Payloads that passed their CRC, but are not in this framing.
    uint64_t unreadable() const { return d_unreadable; }

private:
    std::vector<packet> read_released();
    void read(const bytes& payload, std::vector<packet>& whole);
    uint64_t in_full(uint64_t number) const;

    payload_order d_order;
    // The record under way:
    uint64_t d_number = 0;
    size_t d_rest = 0;
    bytes d_record;
    bool d_has_start = false;
    uint64_t d_certain = 0; // The number behind that of the last whole packet
    uint64_t d_delivered = 0, d_unreadable = 0;
    uint64_t d_lost = 0; // Before that packet
};

} // namespace gr::cellfree::kernel
