// SPDX-License-Identifier: GPL-3.0-or-later
#include "crc.h"

#include <boost/crc.hpp>

namespace gr::cellfree::kernel {

namespace {

uint8_t pack(const uint8_t* bits, size_t count)
{
    uint8_t byte = 0;
    for (size_t i = 0; i < count; ++i)
        byte |= bits[i] << (count - 1 - i);
    return byte;
}

template <size_t Bits, uint32_t Polynomial>
uint32_t divide(const uint8_t* bits, size_t count)
{
    boost::crc_optimal<Bits, Polynomial> division;
    // The register starts at zero, so leading zeros may fill up the first byte.
    division.process_byte(pack(bits, count % 8));
    for (size_t i = count % 8; i < count; i += 8)
        division.process_byte(pack(bits + i, 8));
    return division.checksum();
}

uint32_t checksum(crc kind, const uint8_t* bits, size_t count)
{
    switch (kind) {
    case crc::bits_16:
        return divide<16, 0x1021>(bits, count);
    case crc::bits_24a:
        return divide<24, 0x864CFB>(bits, count);
    case crc::bits_24b:
        return divide<24, 0x800063>(bits, count);
    default:
        return 0;
    }
}

} // namespace

size_t length_of(crc kind)
{
    return kind == crc::none ? 0 : kind == crc::bits_16 ? 16 : 24;
}

void append_crc(crc kind, uint8_t* bits, size_t count)
{
    const uint32_t sum = checksum(kind, bits, count);
    for (size_t i = 0, length = length_of(kind); i < length; ++i)
        bits[count + i] = sum >> (length - 1 - i) & 1;
}

bool passes_crc(crc kind, const uint8_t* bits, size_t count)
{
    return checksum(kind, bits, count) == 0;
}

} // namespace gr::cellfree::kernel
