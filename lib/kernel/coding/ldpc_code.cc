// SPDX-License-Identifier: GPL-3.0-or-later
#include "ldpc_code.h"

#include "kernel/math/simd/vectorised.h"

#include <algorithm>
#include <array>
#include <map>

namespace gr::cellfree::kernel {

namespace {

struct graph_entry {
    uint8_t row, column;
    uint16_t shift[8];
};

#include "base_graphs.inc"

//! Each set of lifting sizes is one of these times the powers of two.
constexpr size_t smallest_of_set[] = { 2, 3, 5, 7, 9, 11, 13, 15 };

//! sum[i] ^= bits[(i + shift) mod z]
void add_shifted(uint8_t* sum, const uint8_t* bits, size_t shift, size_t z)
{
#pragma omp simd
    for (size_t i = 0; i < z - shift; ++i)
        sum[i] ^= bits[i + shift];
#pragma omp simd
    for (size_t i = 0; i < shift; ++i)
        sum[z - shift + i] ^= bits[i];
}

} // namespace

ldpc_code::ldpc_code(int graph_number, size_t lifting_size, size_t set)
    : graph(graph_number), z(lifting_size), message_columns(graph == 1 ? 22 : 10)
{
    const graph_entry* entries = graph == 1 ? graph_1 : graph_2;
    for (size_t i = 0; i < (graph == 1 ? std::size(graph_1) : std::size(graph_2)); ++i) {
        if (entries[i].row == first_edge.size())
            first_edge.push_back(i);
        edges.push_back({ entries[i].column, uint16_t(entries[i].shift[set] % z) });
    }
    first_edge.push_back(edges.size());
}

const ldpc_code& ldpc_code::lifted(int graph, size_t least_z)
{
    static const auto codes = [] {
        std::map<std::pair<int, size_t>, ldpc_code> all;
        for (int number : { 1, 2 })
            for (size_t set = 0; set < std::size(smallest_of_set); ++set)
                for (size_t size = smallest_of_set[set]; size <= most_z; size *= 2)
                    all.emplace(std::pair(number, size), ldpc_code(number, size, set));
        return all;
    }();
    return codes.lower_bound({ graph, least_z })->second;
}

void ldpc_code::encode(uint8_t* codeword, size_t end) const
{
    simd::vectorised([&] {
        std::array<uint8_t, most_z> sum{};
        const auto add_columns_before = [&](size_t column, size_t row) {
            size_t i = first_edge[row];
            for (; edges[i].column < column; ++i)
                add_shifted(
                    sum.data(), codeword + edges[i].column * z, edges[i].shift, z);
            return edges[i];
        };
        const auto solve = [&](size_t column, size_t shift) {
            std::rotate_copy(
                &sum[0], &sum[0] + z - shift, &sum[0] + z, codeword + column * z);
            sum.fill(0);
        };
        // In the sum of the core's rows all parity cancels, but for one shift of its
        // first column. That column has three shifts there, of which two are equal.
        size_t lone_shift = 0;
        for (size_t row = 0; row < core_rows; ++row)
            if (const edge next = add_columns_before(message_columns, row);
                next.column == message_columns)
                lone_shift ^= next.shift;
        solve(message_columns, lone_shift);
        // Each further column is the only unknown one of some row.
        for (size_t n = 1; n < core_rows || (message_columns + n) * z < end; ++n) {
            const edge own =
                add_columns_before(message_columns + n, n < core_rows ? n - 1 : n);
            solve(own.column, own.shift);
        }
    });
}

} // namespace gr::cellfree::kernel
