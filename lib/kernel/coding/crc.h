// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstddef>
#include <cstdint>

namespace gr::cellfree::kernel {

//! The checksums of 3GPP TS 38.212, section 5.1. Bits are one per byte, first bit first.
enum class crc { none, bits_16, bits_24a, bits_24b };

size_t length_of(crc kind);

//! Writes the checksum of `count` bits behind them.
void append_crc(crc kind, uint8_t* bits, size_t count);

//! Whether `count` bits end with the checksum of those before it.
bool passes_crc(crc kind, const uint8_t* bits, size_t count);

} // namespace gr::cellfree::kernel
