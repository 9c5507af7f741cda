// SPDX-License-Identifier: GPL-3.0-or-later
#include "ldpc_decoder.h"

#include "kernel/math/simd/vectorised.h"

#include <cstring>

// Vectors pass between functions only once those are inlined for one instruction set.
#pragma GCC diagnostic ignored "-Wpsabi"

namespace gr::cellfree::kernel {

namespace {

//! A bit has up to 30 checks, whose messages must add up within 16 bits.
constexpr soft_bit surest_message = 14 * soft_unit;
constexpr size_t widest = matrix<soft_bit>::lanes;

#define VECTOR_FUNCTION \
    template <class V>  \
    [[gnu::always_inline]] inline

VECTOR_FUNCTION V load(const soft_bit* from)
{
    V values;
    std::memcpy(&values, from, sizeof values);
    return values;
}
VECTOR_FUNCTION void store(soft_bit* to, const V& values)
{
    std::memcpy(to, &values, sizeof values);
}
VECTOR_FUNCTION V least(const V& a, const V& b) { return a < b ? a : b; }
VECTOR_FUNCTION V most(const V& a, const V& b) { return a > b ? a : b; }
VECTOR_FUNCTION V magnitude(const V& a) { return a < 0 ? -a : a; }

/*!
 * How sure the sum of two bits is, for a <= b: a - f(b - a) + f(b + a). A parabola that
 * ends at `reach` stands for f(x) = ln(1 + e^-x).
 */
VECTOR_FUNCTION V sum_of_bits(const V& a, const V& b)
{
    constexpr soft_bit reach = 512 / 3;
    const V left = most(a - b + reach, V{}), part = least(a, left >> 1);
    return a - ((part * (left - part) * 3 + 256) >> 9);
}

//! Leaves the smaller in `kept`, and the larger in `value`.
VECTOR_FUNCTION void keep_least(V& kept, V& value)
{
    const V smaller = least(kept, value);
    value = most(kept, value);
    kept = smaller;
}

soft_bit* aligned(soft_bit* memory)
{
    return memory +
           -reinterpret_cast<uintptr_t>(memory) % vector_bytes / sizeof(soft_bit);
}

} // namespace

ldpc_decoder::ldpc_decoder()
    : d_beliefs(ldpc_code::most_columns, 2 * ldpc_code::most_z + widest),
      d_to_check(1, ldpc_code::most_row_edges * ldpc_code::most_z),
      d_checks(5, ldpc_code::most_z)
{
}

const soft_bit* ldpc_decoder::shifted(ldpc_code::edge at, size_t z) const
{
    const size_t held = d_shift[at.column];
    return d_beliefs[at.column] +
           (at.shift >= held ? at.shift - held : at.shift + z - held);
}

template <class V>
void ldpc_decoder::update_row(const ldpc_code& code, size_t row, soft_bit* messages)
{
    constexpr size_t lanes = sizeof(V) / sizeof(soft_bit);
    const size_t z = code.z, degree = code.first_edge[row + 1] - code.first_edge[row];
    const ldpc_code::edge* edges = &code.edges[code.first_edge[row]];
    const soft_bit* from[ldpc_code::most_row_edges];
    soft_bit* to[ldpc_code::most_row_edges];
    for (size_t i = 0; i < degree; ++i) {
        from[i] = shifted(edges[i], z);
        to[i] = d_beliefs[edges[i].column];
        d_shift[edges[i].column] = edges[i].shift;
    }
    soft_bit* const to_check = d_to_check.data;
    const view<soft_bit> checks = d_checks;

    for (size_t at = 0; at < z; at += lanes) {
        V first = V{} + soft_bit(INT16_MAX / 2), second = first, third = first,
          fourth = first;
        V signs{};
        for (size_t i = 0, place = at * degree; i < degree; ++i, place += lanes) {
            const V value = load<V>(from[i] + at) - load<V>(messages + place);
            store(to_check + place, value);
            signs ^= value;
            V size = magnitude(value);
            keep_least(first, size);
            keep_least(second, size);
            keep_least(third, size);
            fourth = least(fourth, size);
        }
        store(checks[0] + at, first);
        store(checks[1] + at, second);
        store(checks[2] + at, sum_of_bits(third, fourth));
        store(checks[3] + at, signs);
    }

    // Backwards, since the lanes past z overwrite the start of the second copy.
    for (size_t at = round_up(z, lanes); at > 0;) {
        at -= lanes;
        const auto sum = [](const V& a, const V& b, V& out) {
            out = least(sum_of_bits(least(a, b), most(a, b)), V{} + surest_message);
        };
        const V first = load<V>(checks[0] + at), second = load<V>(checks[1] + at),
                rest = load<V>(checks[2] + at), signs = load<V>(checks[3] + at);
        V to_first, to_second, to_others;
        sum(second, rest, to_first);
        sum(first, rest, to_second);
        sum(first, to_first, to_others);
        for (size_t i = 0, place = at * degree; i < degree; ++i, place += lanes) {
            const V value = load<V>(to_check + place), size = magnitude(value);
            const V sure = size == first    ? to_first
                           : size == second ? to_second
                                            : to_others;
            const V negative = (signs ^ value) >> 15,
                    message = (sure ^ negative) - negative;
            store(messages + place, message);
            store(to[i] + at, value + message);
            store(to[i] + at + z, value + message);
        }
    }
}

// Silence leaves beliefs of zero, which must not pass for the codeword of zeros.
bool ldpc_decoder::core_holds(const ldpc_code& code) const
{
    for (size_t row = 0, z = code.z; row < ldpc_code::core_rows; ++row) {
        soft_bit* const parity = d_checks[4];
        soft_bit faults = 0;
        std::fill_n(parity, z, 0);
        for (size_t i = code.first_edge[row]; i < code.first_edge[row + 1]; ++i) {
            const soft_bit* beliefs = shifted(code.edges[i], z);
#pragma omp simd reduction(| : faults)
            for (size_t at = 0; at < z; ++at) {
                parity[at] ^= beliefs[at];
                faults |= -soft_bit(beliefs[at] == 0);
            }
        }
        for (size_t at = 0; at < z; ++at)
            faults |= parity[at];
        if (faults < 0)
            return false;
    }
    return true;
}

ldpc_decoder::result ldpc_decoder::decode(const ldpc_code& code,
                                          const soft_bit* input,
                                          size_t columns,
                                          size_t iterations,
                                          ldpc_memory& memory,
                                          uint8_t* message)
{
    const size_t z = code.z, rows = columns - code.message_columns,
                 padded = round_up(z, widest);
    memory.messages.resize(code.first_edge[rows] * padded + widest);
    memory.extrinsic.resize(columns * z);
    soft_bit* const messages = aligned(memory.messages.data());
    soft_bit* const extrinsic = memory.extrinsic.data();

    return simd::vectorised([&](auto target) {
        using V = typename decltype(target)::shorts;
        std::array<bool, ldpc_code::most_columns> heard{};
        for (size_t column = 0; column < columns; ++column) {
            soft_bit *beliefs = d_beliefs[column], any = 0;
#pragma omp simd reduction(| : any)
            for (size_t i = 0; i < z; ++i) {
                beliefs[i] = input[column * z + i] + extrinsic[column * z + i];
                any |= input[column * z + i];
            }
            std::copy_n(beliefs, z, beliefs + z);
            heard[column] = any;
        }
        d_shift.fill(0);

        result done{ 0, false };
        for (; done.iterations < iterations && !done.converged; ++done.iterations) {
            for (size_t row = 0; row < rows; ++row)
                // A row says nothing if none of its own parity was received.
                if (row < ldpc_code::core_rows || heard[code.message_columns + row])
                    update_row<V>(code, row, messages + code.first_edge[row] * padded);
            done.converged = core_holds(code);
        }

        for (size_t column = 0; column < columns; ++column) {
            const soft_bit* beliefs = shifted({ uint16_t(column), 0 }, z);
            for (size_t i = 0; i < z; ++i)
                extrinsic[column * z + i] = beliefs[i] - input[column * z + i];
            if (done.converged && column < code.message_columns)
                for (size_t i = 0; i < z; ++i)
                    message[column * z + i] = beliefs[i] < 0;
        }
        return done;
    });
}

} // namespace gr::cellfree::kernel
