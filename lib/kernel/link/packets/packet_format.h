// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// How packets lie in a user's payloads; docs/reference/formats.md specifies it. Each
// packet becomes a record, and the records run on from one payload to the next, behind a
// header.

#include <gnuradio/cellfree/model/network.h>

namespace gr::cellfree::kernel {

using bytes = std::vector<uint8_t>;

constexpr size_t max_packet_bytes = 65535;

//! Says where in the run of records a payload begins, so that none depends on another.
struct payload_header {
    static constexpr size_t size = 6;
    static constexpr uint64_t numbers = 1 << 27; //!< After so many they start again

    uint64_t number; //!< Of the packet that goes on here, or else of the next one
    size_t rest;     //!< What is left of that packet's record; 0 if none goes on

    void append_to(bytes& payload) const;
    //! None unless the payload has a header of this version.
    static std::optional<payload_header> of(const bytes& payload);
};

//! A record is the packet's length, the packet, and a checksum.
constexpr size_t length_bytes = 2, checksum_bytes = 4;
constexpr size_t record_bytes(size_t packet)
{
    return length_bytes + packet + checksum_bytes;
}

bytes make_record(uint64_t number, const uint8_t* packet, size_t size);
//! The packet's length, from a record's first bytes. 0 says that padding follows.
size_t length_at(const uint8_t* record);
//! Whether this is the whole record of the packet with this number.
bool is_intact(uint64_t number, const bytes& record);

//! Throws std::invalid_argument if the link may be granted a payload too small for
//! packets.
void require_room_for_packets(const network& net);

} // namespace gr::cellfree::kernel
