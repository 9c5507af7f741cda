// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "ldpc_code.h"
#include <gnuradio/cellfree/math/matrix.h>

#include <array>

namespace gr::cellfree::kernel {

//! An LLR in the decoder: ln P(0) / P(1), times `soft_unit`. All arithmetic on it is
//! exact, so that every instruction set gives the same result.
using soft_bit = int16_t;
constexpr int soft_unit = 64;
//! No input is surer than this, so that two checks can overrule any of them.
constexpr soft_bit surest_input = 20 * soft_unit;
//! For a filler bit, which is known to be 0.
constexpr soft_bit certain_zero = 60 * soft_unit;

//! What decoding has found out about one codeword. A later call goes on from it.
struct ldpc_memory {
    void forget()
    {
        messages.clear();
        extrinsic.clear();
    }

    std::vector<soft_bit> messages;  //!< From each check to each of its bits
    std::vector<soft_bit> extrinsic; //!< [bit]: the sum of the messages to it
};

/*!
 * Layered belief propagation. Each check combines the four least sure of its bits, which
 * comes close to the sum-product rule.
 */
class ldpc_decoder
{
public:
    struct result {
        size_t iterations;
        //! Whether every bit of the message is decided, and the core's checks all hold.
        bool converged;
    };

    ldpc_decoder();

    /*!
     * `input` holds the first `columns` columns of a codeword, at least those of the
     * core. It stops once it has converged, and only then writes the `message` columns'
     * bits.
     */
    result decode(const ldpc_code& code,
                  const soft_bit* input,
                  size_t columns,
                  size_t iterations,
                  ldpc_memory& memory,
                  uint8_t* message);

private:
    template <class Vector>
    void update_row(const ldpc_code& code, size_t row, soft_bit* messages);
    bool core_holds(const ldpc_code& code) const;
    const soft_bit* shifted(ldpc_code::edge at, size_t z) const;

    // [column]: the beliefs twice in a row, so that any shift of them lies in one piece.
    // They stay in the shift of the last row that has updated them.
    matrix<soft_bit> d_beliefs;
    std::array<uint16_t, ldpc_code::most_columns> d_shift{};
    // Of the row in hand: each bit's belief without this check's last message.
    matrix<soft_bit> d_to_check;
    matrix<soft_bit> d_checks; // [5, z]: a check's summary of those
};

} // namespace gr::cellfree::kernel
