// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

namespace gr::cellfree::kernel {

/*!
 * An LDPC code of 3GPP TS 38.212, section 5.3.2: a base graph, lifted by z. A codeword
 * has z bits per column, with the message first. For each row and each i below z, the
 * bits (i + shift) mod z of that row's columns add up to zero.
 */
class ldpc_code
{
public:
    static constexpr size_t most_z = 384, most_columns = 68, most_row_edges = 19;
    //! These rows define the first parity columns together. Each later row adds its own.
    static constexpr size_t core_rows = 4;
    //! The first columns are never sent.
    static constexpr size_t punctured_columns = 2;

    struct edge {
        uint16_t column, shift;
    };

    //! Base graph 1 or 2, with the smallest lifting size that is at least `least_z`.
    static const ldpc_code& lifted(int graph, size_t least_z);

    size_t rows() const { return first_edge.size() - 1; }
    size_t columns() const { return message_columns + rows(); }

    /*!
     * Completes a codeword, one bit per byte, whose message columns are filled. It writes
     * the core's parity and any more that lies before bit `end`.
     */
    void encode(uint8_t* codeword, size_t end) const;

    int graph;
    size_t z, message_columns;
    std::vector<edge> edges;        //!< Row after row, by rising column
    std::vector<size_t> first_edge; //!< [row], and the end

private:
    ldpc_code(int graph_number, size_t lifting_size, size_t set);
};

} // namespace gr::cellfree::kernel
