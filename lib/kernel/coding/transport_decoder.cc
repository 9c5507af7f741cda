// SPDX-License-Identifier: GPL-3.0-or-later
#include "transport_decoder.h"

#include "kernel/math/simd/vectorised.h"

#include <cmath>

namespace gr::cellfree::kernel {

namespace {

soft_bit to_soft_bit(float llr, uint8_t scrambled)
{
    const float scaled = llr * (2 * soft_unit * scrambled - soft_unit);
    const float size = std::abs(scaled),
                limited = size < surest_input ? size : surest_input;
    return int(std::copysign(size == size ? limited + 0.5f : 0, scaled));
}

} // namespace

decoder_workspace::decoder_workspace()
    : message(ldpc_code::most_columns * ldpc_code::most_z)
{
    input.reserve(message.size());
}

void transport_decoder::begin(const transport_format& format)
{
    d_format = format;
    d_stored.resize(std::max(d_stored.size(), format.blocks));
    for (auto& stored : d_stored)
        stored.clear();
    d_passed.assign(format.blocks, false);
    d_messages.resize(format.blocks * format.block_bits);
    d_checked.assign(format.blocks * format.share_bits(), 0);
    d_has_payload = false;
}

void transport_decoder::add(const code_block_llrs& received,
                            std::vector<soft_bit>& sums) const
{
    const transport_format& format = *d_format;
    const size_t z = format.code->z, block = received.block;
    sums.resize(std::max({ sums.size(),
                           round_up(format.reach(block, received.rv), z),
                           (format.code->message_columns + ldpc_code::core_rows) * z }));
    const uint8_t* scrambling =
        received.scrambling + format.symbols_of(block).first * format.qm;
    simd::vectorised([&, llrs = received.llrs, sum = sums.data()] {
        format.for_each_stretch(
            block, received.rv, [=](size_t bit, size_t position, size_t length) {
#pragma omp simd
                for (size_t i = 0; i < length; ++i) {
                    const soft_bit total =
                        sum[position + i] +
                        to_soft_bit(llrs[bit + i], scrambling[bit + i]);
                    const soft_bit below = total < surest_input ? total : surest_input;
                    sum[position + i] = below > -surest_input ? below : -surest_input;
                }
            });
    });
}

void transport_decoder::store(const code_block_llrs& received)
{
    add(received, d_stored[received.block]);
}

size_t transport_decoder::decode_block(const code_block_llrs& received,
                                       size_t iterations,
                                       decoder_workspace& work,
                                       ldpc_memory* memory,
                                       float* extrinsic)
{
    const ldpc_code& code = *d_format->code;
    work.input = d_stored[received.block];
    add(received, work.input);
    std::fill(&work.input[d_format->block_bits],
              &work.input[code.message_columns * code.z],
              certain_zero);
    if (!memory)
        (memory = &work.memory)->forget();

    const auto result = work.ldpc.decode(code,
                                         work.input.data(),
                                         work.input.size() / code.z,
                                         iterations,
                                         *memory,
                                         work.message.data());
    if (extrinsic)
        write_extrinsic(received, work.input.data(), memory->extrinsic.data(), extrinsic);
    // Only a codeword is put to the checksums, so that wrong ones get few tries at them.
    if (result.converged &&
        passes_crc(d_format->block_crc, work.message.data(), d_format->block_bits))
        accept(received.block, work.message.data());
    return result.iterations;
}

void transport_decoder::write_extrinsic(const code_block_llrs& received,
                                        const soft_bit* input,
                                        const soft_bit* from_checks,
                                        float* extrinsic) const
{
    const transport_format& format = *d_format;
    const uint8_t* scrambling =
        received.scrambling + format.symbols_of(received.block).first * format.qm;
    simd::vectorised([&, llrs = received.llrs] {
        format.for_each_stretch(
            received.block, received.rv, [=](size_t bit, size_t position, size_t length) {
#pragma omp simd
                for (size_t i = 0; i < length; ++i) {
                    const int others = from_checks[position + i] + input[position + i] -
                                       to_soft_bit(llrs[bit + i], scrambling[bit + i]);
                    extrinsic[bit + i] =
                        others * (2 * scrambling[bit + i] - 1) * (1.0f / soft_unit);
                }
            });
    });
}

void transport_decoder::accept(size_t block, const uint8_t* message)
{
    const size_t share = d_format->share_bits();
    std::copy_n(message, d_format->block_bits, &d_messages[block * d_format->block_bits]);
    std::copy_n(message, share, &d_checked[block * share]);
    d_passed[block] = true;
    if (std::count(d_passed.begin(), d_passed.end(), false))
        return;
    d_has_payload = passes_crc(d_format->payload_crc, d_checked.data(), d_checked.size());
    if (!d_has_payload) // Some block is wrong, and nothing says which.
        d_passed.assign(d_format->blocks, false);
}

} // namespace gr::cellfree::kernel
