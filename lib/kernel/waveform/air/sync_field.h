// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "symbol_codec.h"

#include <array>

namespace gr::cellfree::kernel {

//! Whose sync field it is. A probe is what a user sends to find its loop latency.
enum class sync_kind { beacon, uplink, probe };

/*!
 * The four symbols by which a receiver finds a slot: the sender's own sequence twice, and
 * twice more with a number on it. docs/reference/formats.md specifies them.
 *
 * All users put the same number on their sequences, so it can be read from their sum.
 */
class CELLFREE_API sync_field
{
public:
    static constexpr size_t symbols = 4;

    sync_field(const ofdm_format& format, sync_kind kind, size_t senders);

    //! Each subcarrier has unit energy.
    void write(size_t sender, uint32_t number, cfloat* samples);

    size_t senders() const { return d_sequences.size(); }
    //! Where a symbol's body begins in the field.
    int64_t start_of(size_t symbol) const;
    const std::vector<cfloat>& sequence(size_t sender) const
    {
        return d_sequences[sender];
    }
    //! [2, subcarrier]: the factors on the last two symbols. They last until the next
    //! call.
    const std::vector<cfloat>& header(uint32_t number);
    //! From noisy factors, at any scale. None if the number fails its CRC.
    std::optional<uint32_t> number_in(const std::vector<cfloat>& factors) const;

    symbol_codec codec;

private:
    static constexpr size_t number_bits = 32, header_bits = number_bits + 24;

    std::vector<std::vector<cfloat>> d_sequences;
    std::vector<cfloat> d_cover, d_header, d_values;
};

} // namespace gr::cellfree::kernel
