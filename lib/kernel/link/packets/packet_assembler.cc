// SPDX-License-Identifier: GPL-3.0-or-later
#include "packet_assembler.h"

namespace gr::cellfree::kernel {

std::vector<packet>
packet_assembler::add(uint64_t slot, const user_grant& own, const uint8_t* bits)
{
    d_order.add(slot, own, bits);
    return read_released();
}

std::vector<packet> packet_assembler::flush(std::optional<uint64_t> sent)
{
    d_order.stop_waiting();
    std::vector<packet> whole = read_released();
    d_number = sent ? in_full(*sent) : d_number + (d_rest > 0);
    d_rest = 0;
    return whole;
}

std::vector<packet> packet_assembler::read_released()
{
    std::vector<packet> whole;
    while (const std::optional<bytes> payload = d_order.next())
        read(*payload, whole);
    return whole;
}

// Only a packet's own checksum moves d_certain, so a false header does no lasting harm.
uint64_t packet_assembler::in_full(uint64_t number) const
{
    const uint64_t ahead = (number - d_certain) % payload_header::numbers;
    const bool has_restarted = ahead > payload_header::numbers / 2 && number < d_certain;
    return has_restarted ? number : d_certain + ahead;
}

void packet_assembler::read(const bytes& payload, std::vector<packet>& whole)
{
    const std::optional<payload_header> header = payload_header::of(payload);
    if (!header) {
        ++d_unreadable;
        return;
    }
    if (in_full(header->number) != d_number || header->rest != d_rest) {
        d_number = in_full(header->number);
        d_rest = header->rest;
        d_has_start = false;
    }
    for (size_t at = payload_header::size; at < payload.size();) {
        if (d_rest == 0) {
            if (at + length_bytes > payload.size() || length_at(&payload[at]) == 0)
                return;
            d_rest = record_bytes(length_at(&payload[at]));
            d_record.clear();
            d_has_start = true;
        }
        const size_t count = std::min(d_rest, payload.size() - at);
        if (d_has_start)
            d_record.insert(d_record.end(), &payload[at], &payload[at] + count);
        at += count;
        if ((d_rest -= count) > 0)
            return;
        if (d_has_start && is_intact(d_number, d_record)) {
            whole.push_back(
                { d_number,
                  { d_record.begin() + length_bytes, d_record.end() - checksum_bytes } });
            ++d_delivered;
            d_lost += d_number - (d_number < d_certain ? 0 : d_certain);
            d_certain = d_number + 1;
        }
        ++d_number;
    }
}

} // namespace gr::cellfree::kernel
