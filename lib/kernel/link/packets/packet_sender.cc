// SPDX-License-Identifier: GPL-3.0-or-later
#include "packet_sender.h"

#include "kernel/math/checks.h"

namespace gr::cellfree::kernel {

void packet_sender::check_size(size_t size)
{
    if (size == 0 || size > max_packet_bytes)
        throw std::invalid_argument(text(
            "the packet has ", size, " bytes: must be from 1 to ", max_packet_bytes));
}

bool packet_sender::has_room_for(size_t size) const
{
    return d_records.empty() || d_queued_bytes + record_bytes(size) <= d_limit;
}

void packet_sender::push(const uint8_t* packet, size_t size)
{
    check_size(size);
    d_records.push_back(make_record(d_number + d_records.size(), packet, size));
    d_queued_bytes += record_bytes(size);
}

const uint8_t* packet_sender::payload(const user_grant& own, size_t process, bool is_idle)
{
    transport_block& block = d_processes.at(process);
    if (own.new_data) {
        d_ends_in_padding = d_records.empty();
        if (!d_ends_in_padding)
            d_last_data_slot = own.first_slot;
        const bytes packed = next_payload(own.payload_bits / 8, is_idle);
        block.bits.resize(8 * packed.size());
        for (size_t i = 0; i < block.bits.size(); ++i)
            block.bits[i] = packed[i / 8] >> (7 - i % 8) & 1;
        block.first_slot = own.first_slot;
    }
    if (block.first_slot != own.first_slot ||
        int64_t(block.bits.size()) != own.payload_bits)
        throw std::invalid_argument(text("the grant asks again for a payload of slot ",
                                         own.first_slot,
                                         ", which is not held"));
    block.may_return = !own.last;
    return block.bits.data();
}

bytes packet_sender::next_payload(size_t size, bool is_idle)
{
    if (is_idle)
        d_offset = 0;
    bytes packed;
    packed.reserve(size);
    payload_header{ d_number, d_offset > 0 ? d_records.front().size() - d_offset : 0 }
        .append_to(packed);
    // A record's length is never split.
    while (!is_idle && !d_records.empty() &&
           packed.size() + (d_offset > 0 ? 1 : length_bytes) <= size) {
        const bytes& record = d_records.front();
        const size_t count = std::min(record.size() - d_offset, size - packed.size());
        packed.insert(packed.end(), &record[d_offset], &record[d_offset] + count);
        if ((d_offset += count) == record.size()) {
            d_queued_bytes -= record.size();
            d_records.pop_front();
            d_offset = 0;
            ++d_number;
        }
    }
    packed.resize(size); // The zeros read as a length of 0.
    return packed;
}

// Earlier padding counts too: the receiver cannot tell that it held nothing, and waits
// for it.
bool packet_sender::is_drained() const
{
    return d_records.empty() && d_ends_in_padding &&
           std::none_of(d_processes.begin(), d_processes.end(), [&](const auto& block) {
               return block.may_return && block.first_slot <= d_last_data_slot;
           });
}

} // namespace gr::cellfree::kernel
