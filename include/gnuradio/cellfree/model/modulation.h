// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/cellfree/api.h>
#include <gnuradio/cellfree/math/matrix.h>

#include <cstdint>
#include <string>
#include <vector>

namespace gr::cellfree::kernel {

CELLFREE_API std::vector<std::string> modulation_names();

//! Square QAM of unit energy, with a bit label on each point.
class CELLFREE_API constellation
{
public:
    static constexpr size_t most_bits = 8;

    /*!
     * "qpsk", "qam16", "qam64" or "qam256" have Gray labels, whose bits alternate between
     * I and Q from the most significant down, signs first. "qpsk:3-1-2-0" relabels them:
     * its label 0 is on the point of Gray label 3, and so on.
     */
    explicit constellation(const std::string& name);

    //! By label.
    const std::vector<cfloat>& points() const { return d_points; }
    size_t bits() const { return d_bits; }

    //! Each axis has side() levels, in rising order.
    size_t side() const { return d_side; }
    float level(int index) const { return index * d_spacing - d_edge; }
    int nearest_level(float value) const
    {
        return std::clamp((value + d_edge) / d_spacing, 0.0f, d_side - 1.0f) + 0.5f;
    }
    uint8_t label(size_t i_level, size_t q_level) const
    {
        return d_labels[i_level * d_side + q_level];
    }
    //! The label of the nearest point to a finite symbol.
    uint8_t decide(cfloat symbol) const
    {
        return label(nearest_level(symbol.real()), nearest_level(symbol.imag()));
    }

private:
    size_t d_bits, d_side;
    float d_spacing, d_edge;
    std::vector<cfloat> d_points;
    std::vector<uint8_t> d_labels;
};

} // namespace gr::cellfree::kernel
