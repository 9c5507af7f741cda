// SPDX-License-Identifier: GPL-3.0-or-later
#include "transport_encoder.h"

namespace gr::cellfree::kernel {

void transport_encoder::encode(const transport_format& format,
                               const uint8_t* payload,
                               size_t rv,
                               const uint8_t* scrambling,
                               uint8_t* coded)
{
    const size_t share = format.share_bits();
    d_checked.resize(format.blocks * share);
    std::copy_n(payload, format.payload_bits, d_checked.data());
    append_crc(format.payload_crc, d_checked.data(), format.payload_bits);

    d_message.resize(format.block_bits);
    for (size_t block = 0; block < format.blocks; ++block) {
        std::copy_n(&d_checked[block * share], share, d_message.data());
        append_crc(format.block_crc, d_message.data(), share);
        encode_block(format,
                     block,
                     d_message.data(),
                     rv,
                     scrambling,
                     coded + format.symbols_of(block).first * format.qm);
    }
}

void transport_encoder::encode_block(const transport_format& format,
                                     size_t block,
                                     const uint8_t* message,
                                     size_t rv,
                                     const uint8_t* scrambling,
                                     uint8_t* coded)
{
    const ldpc_code& code = *format.code;
    d_codeword.resize(code.columns() * code.z);
    uint8_t* const codeword = d_codeword.data();
    std::fill(std::copy_n(message, format.block_bits, codeword),
              codeword + code.message_columns * code.z,
              0);
    code.encode(codeword, format.reach(block, rv));

    scrambling += format.symbols_of(block).first * format.qm;
    format.for_each_stretch(block, rv, [=](size_t bit, size_t position, size_t length) {
#pragma omp simd
        for (size_t i = 0; i < length; ++i)
            coded[bit + i] = codeword[position + i] ^ scrambling[bit + i];
    });
}

} // namespace gr::cellfree::kernel
