// SPDX-License-Identifier: GPL-3.0-or-later
#include "payload_order.h"

namespace gr::cellfree::kernel {

payload_order::payload_order(const coding_format& coding)
    : d_processes(coding.feedback_slots), d_span(coding.retransmissions * d_processes)
{
}

void payload_order::add(uint64_t slot, const user_grant& own, const uint8_t* bits)
{
    if (slot < d_next_slot)
        return;
    // A transport block may have begun in any slot that was missed.
    for (uint64_t missed = std::max(d_next_slot, slot - std::min(slot, d_span));
         missed < slot;
         ++missed)
        d_open.insert(missed);
    d_next_slot = slot + 1;

    // A process holds one transport block at a time, and this is the one.
    for (auto first = d_open.begin(); first != d_open.end();) {
        const bool is_over =
            (slot - *first) % d_processes == 0 || *first + d_span <= slot;
        first = is_over ? d_open.erase(first) : std::next(first);
    }
    if (own.first_slot < d_released_until || d_held.count(own.first_slot))
        return;
    if (bits) {
        bytes& packed = d_held[own.first_slot] = bytes(own.payload_bits / 8);
        for (size_t i = 0; i < 8 * packed.size(); ++i)
            packed[i / 8] |= bits[i] << (7 - i % 8);
    } else if (!own.last) {
        d_open.insert(own.first_slot);
    }
}

std::optional<bytes> payload_order::next()
{
    if (d_held.empty() || (!d_open.empty() && *d_open.begin() < d_held.begin()->first))
        return std::nullopt;
    auto oldest = d_held.extract(d_held.begin());
    d_released_until = oldest.key() + 1;
    return std::move(oldest.mapped());
}

} // namespace gr::cellfree::kernel
