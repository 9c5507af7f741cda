// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// Packets as GNU Radio's PDUs: a pair of a metadata dict and a vector of bytes.

#include "kernel/link/packets/packet_assembler.h"
#include <pmt/pmt.h>

namespace gr::cellfree {

pmt::pmt_t make_pdu(size_t user, const kernel::packet& packet);

//! Throws std::invalid_argument unless the message is a PDU of bytes.
kernel::bytes pdu_bytes(const pmt::pmt_t& message);
//! A whole number in a PDU's metadata. Throws std::invalid_argument if it is something
//! else.
std::optional<int64_t> pdu_field(const pmt::pmt_t& pdu, const char* key);
//! The same for "user", which must be there.
int64_t pdu_user(const pmt::pmt_t& pdu);

} // namespace gr::cellfree
