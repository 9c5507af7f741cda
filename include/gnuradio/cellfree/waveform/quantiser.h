// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/cellfree/math/matrix.h>

#include <cstdint>

namespace gr::cellfree::kernel {

//! Uniform quantisation of I and Q to 1 to 16 bits each, with a step per AP and block.
class CELLFREE_API quantiser
{
public:
    //! Throws std::invalid_argument for other numbers of bits.
    quantiser(int64_t bits, size_t antennas_per_ap);

    //! For samples [time, antenna]: per AP a float32 step, then its values, lowest bit
    //! first.
    size_t bytes(size_t times, size_t antennas) const;
    //! An AP with a sample that is not finite comes back as zeros.
    void pack(view<const cfloat> samples, uint8_t* out) const;
    //! Returns false for a step that is negative or not finite.
    bool unpack(const uint8_t* in, view<cfloat> samples) const;

private:
    float step_for(view<const cfloat> ap) const;

    size_t d_bits, d_antennas_per_ap;
};

} // namespace gr::cellfree::kernel
