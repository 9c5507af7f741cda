// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "transport_format.h"

namespace gr::cellfree::kernel {

//! From a payload to scrambled bits in code order. Bits are one per byte.
class CELLFREE_API transport_encoder
{
public:
    //! `scrambling` is a scrambler's sequence for this format.
    void encode(const transport_format& format,
                const uint8_t* payload,
                size_t rv,
                const uint8_t* scrambling,
                uint8_t* coded);

    //! One code block, from its format.block_bits. `coded` gets only that block's bits.
    void encode_block(const transport_format& format,
                      size_t block,
                      const uint8_t* message,
                      size_t rv,
                      const uint8_t* scrambling,
                      uint8_t* coded);

private:
    std::vector<uint8_t> d_checked, d_message, d_codeword;
};

} // namespace gr::cellfree::kernel
