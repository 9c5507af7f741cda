// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "crc.h"
#include "ldpc_code.h"
#include <gnuradio/cellfree/api.h>

#include <algorithm>

namespace gr::cellfree::kernel {

constexpr int64_t max_coded_bits = 1 << 26;
constexpr int64_t redundancy_versions = 4;

/*!
 * The payload bits of `n_re` symbols per layer, after 3GPP TS 38.214, section 5.1.3.2.
 * Throws std::invalid_argument, naming the argument.
 */
CELLFREE_API size_t transport_block_size(int64_t n_re,
                                         int64_t qm,
                                         double rate,
                                         int64_t layers);

/*!
 * How a transport block is cut into code blocks, and which of their bits are sent, after
 * 3GPP TS 38.212, sections 5.2.2, 5.4.2 and 6.2.
 *
 * Coded bits are kept in *code order*, which is the order before the interleaver: code
 * block after code block, and within each [bit of a symbol, symbol].
 */
struct CELLFREE_API transport_format {
    //! Throws std::invalid_argument, naming the argument. `rate` picks the base graph.
    transport_format(int64_t payload_bits,
                     int64_t qm,
                     double rate,
                     int64_t coded_bits,
                     int64_t layers = 1);

    struct symbol_range {
        size_t first, count;
    };
    symbol_range symbols_of(size_t block) const;

    size_t coded_bits() const { return symbols * qm; }
    //! What each code block holds of the payload and its checksum.
    size_t share_bits() const { return block_bits - length_of(block_crc); }
    //! The code blocks' bits, checksums included, over the coded bits.
    double effective_rate() const { return double(blocks * block_bits) / coded_bits(); }

    /*!
     * Rate matching. Calls visit(bit, position, length) for each stretch of a code
     * block's coded bits, counted from its first, that lies in one piece in the codeword.
     */
    template <class Visit>
    void for_each_stretch(size_t block, size_t rv, const Visit& visit) const
    {
        const size_t z = code->z, parity = code->message_columns * z,
                     end = code->columns() * z;
        const size_t count = symbols_of(block).count * qm;
        for (size_t bit = 0, position = start_of(rv); bit < count;) {
            if (position == end)
                position = start_of(0);
            if (position >= block_bits && position < parity) // Fillers are not sent.
                position = parity;
            const size_t length = std::min(
                count - bit, (position < block_bits ? block_bits : end) - position);
            visit(bit, position, length);
            bit += length;
            position += length;
        }
    }

    //! The interleaver. Calls visit(index in code order, index on the air) for each bit.
    template <class Visit>
    void for_each_bit(const Visit& visit) const
    {
        for (size_t block = 0, index = 0, bits = qm; block < blocks; ++block) {
            const auto [first, count] = symbols_of(block);
            for (size_t bit = 0; bit < bits; ++bit)
                for (size_t symbol = first; symbol < first + count; ++symbol)
                    visit(index++, symbol * bits + bit);
        }
    }

    //! The end of the part of the codeword from which a code block's bits are taken.
    size_t reach(size_t block, size_t rv) const;

    size_t payload_bits, qm, symbols, layers;
    crc payload_crc, block_crc;
    size_t blocks;     //!< C
    size_t block_bits; //!< K': of each code block's message, before the fillers
    const ldpc_code* code;

private:
    size_t start_of(size_t rv) const;
};

} // namespace gr::cellfree::kernel
