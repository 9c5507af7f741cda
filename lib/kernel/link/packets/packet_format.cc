// SPDX-License-Identifier: GPL-3.0-or-later
#include "packet_format.h"

#include "kernel/link/coded/slot_format.h"
#include "kernel/math/checks.h"

#include <boost/crc.hpp>

namespace gr::cellfree::kernel {
namespace {

constexpr uint64_t framing_version = 1;
constexpr size_t number_bits = 27, rest_bits = 17;
static_assert(payload_header::numbers == 1 << number_bits);
static_assert(record_bytes(max_packet_bytes) < 1 << rest_bits);

void append_big_endian(bytes& to, uint64_t value, size_t size)
{
    while (size-- > 0)
        to.push_back(value >> 8 * size);
}

uint64_t big_endian(const uint8_t* from, size_t size)
{
    uint64_t value = 0;
    for (size_t i = 0; i < size; ++i)
        value = value << 8 | from[i];
    return value;
}

// The CRC of a short transport block has only 16 bits, and knows nothing of the order.
uint32_t checksum(uint64_t number, const uint8_t* data, size_t size)
{
    bytes prefix;
    append_big_endian(prefix, number % payload_header::numbers, 4);
    boost::crc_32_type crc;
    crc.process_bytes(prefix.data(), prefix.size());
    crc.process_bytes(data, size);
    return crc.checksum();
}

} // namespace

void payload_header::append_to(bytes& payload) const
{
    const uint64_t front = framing_version << number_bits | number % numbers;
    append_big_endian(payload, front << rest_bits | rest, size);
}

std::optional<payload_header> payload_header::of(const bytes& payload)
{
    const uint64_t all = payload.size() < size ? 0 : big_endian(payload.data(), size);
    if (all >> (number_bits + rest_bits) != framing_version)
        return std::nullopt;
    return payload_header{ (all >> rest_bits) % numbers, all % (1 << rest_bits) };
}

bytes make_record(uint64_t number, const uint8_t* packet, size_t size)
{
    bytes record;
    record.reserve(record_bytes(size));
    append_big_endian(record, size, length_bytes);
    record.insert(record.end(), packet, packet + size);
    append_big_endian(
        record, checksum(number, record.data(), record.size()), checksum_bytes);
    return record;
}

size_t length_at(const uint8_t* record) { return big_endian(record, length_bytes); }

bool is_intact(uint64_t number, const bytes& record)
{
    if (record.size() < record_bytes(1) ||
        record.size() != record_bytes(length_at(record.data())))
        return false;
    const size_t covered = record.size() - checksum_bytes;
    return checksum(number, record.data(), covered) ==
           big_endian(&record[covered], checksum_bytes);
}

void require_room_for_packets(const network& net)
{
    const coding_format& coding = net.require_coding("a packet link");
    const slot_format slot(net);
    constexpr size_t least_bits = 8 * (payload_header::size + length_bytes);
    for (int64_t mcs : coding.adapts() ? std::vector<int64_t>{ 0 } : coding.mcs)
        if (const size_t bits =
                slot.payload_bits(checked_mcs("mcs", mcs, coding.mcs_table));
            bits < least_bits)
            throw std::invalid_argument(
                text("a slot carries ", bits, " bits at mcs ", mcs) +
                (coding.adapts() ? ", where adaptation starts" : "") +
                text(", and packets need ", least_bits) +
                ": raise blocks_per_slot or tau_c, or fix a higher mcs");
}

} // namespace gr::cellfree::kernel
