// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "ldpc_decoder.h"
#include "transport_format.h"

#include <optional>

namespace gr::cellfree::kernel {

constexpr int64_t max_ldpc_iterations = 1000;

//! What decoders that take turns on one thread can share.
struct CELLFREE_API decoder_workspace {
    decoder_workspace();

    ldpc_decoder ldpc;
    ldpc_memory memory; //!< For a code block whose decoding will not go on later
    std::vector<soft_bit> input;
    std::vector<uint8_t> message;
};

//! One code block's part of a transmission.
struct code_block_llrs {
    size_t block, rv;
    const uint8_t* scrambling; //!< A scrambler's sequence, for the whole transport block
    const float* llrs;         //!< ln P(1) / P(0) in code order. NaN says nothing.
};

//! One transport block, over all its transmissions and all passes at each of them.
class CELLFREE_API transport_decoder
{
public:
    //! Forgets the last transport block.
    void begin(const transport_format& format);

    /*!
     * Decodes these LLRs together with the stored ones. Returns the iterations that it
     * took.
     *
     * With a `memory` it goes on from the last call with that memory. `extrinsic`, which
     * may be null, gets what everything else says of each of the bits.
     */
    size_t decode_block(const code_block_llrs& received,
                        size_t iterations,
                        decoder_workspace& work,
                        ldpc_memory* memory = nullptr,
                        float* extrinsic = nullptr);

    //! Adds these LLRs to the stored ones, for HARQ's soft combining.
    void store(const code_block_llrs& received);

    //! Whether a code block has converged and passed its own checksum.
    bool has_block(size_t block) const { return d_passed[block]; }
    const uint8_t* block_message(size_t block) const
    {
        return &d_messages[block * d_format->block_bits];
    }

    //! Whether all have, and the payload has passed its checksum too.
    bool has_payload() const { return d_has_payload; }
    //! The code blocks that have passed, and zeros for the others.
    const uint8_t* payload() const { return d_checked.data(); }

private:
    void add(const code_block_llrs& received, std::vector<soft_bit>& sums) const;
    void write_extrinsic(const code_block_llrs& received,
                         const soft_bit* input,
                         const soft_bit* from_checks,
                         float* extrinsic) const;
    void accept(size_t block, const uint8_t* message);

    std::optional<transport_format> d_format;
    std::vector<std::vector<soft_bit>>
        d_stored; // [block], each as far as it was received
    std::vector<uint8_t> d_passed, d_messages, d_checked;
    bool d_has_payload = false;
};

} // namespace gr::cellfree::kernel
