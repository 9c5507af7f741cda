// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/cellfree/api.h>
#include <gnuradio/cellfree/kernel/matrix.h>

#include <string>
#include <vector>

namespace gr::cellfree::kernel {

CELLFREE_API std::vector<std::string> modulation_names();

/*!
 * Unit-energy Gray points, indexed by bit pattern; none for "gaussian".
 * From the most significant down, the bits alternate between I and Q, signs first.
 */
CELLFREE_API std::vector<cfloat> make_constellation(const std::string& modulation);

//! Hard decisions on a constellation from make_constellation().
class CELLFREE_API slicer
{
public:
    explicit slicer(const std::vector<cfloat>& points);
    cfloat nearest(cfloat symbol) const
    {
        return { level(symbol.real()), level(symbol.imag()) };
    }

private:
    float level(float value) const
    {
        const int index = std::clamp((value + d_edge) / d_spacing, 0.0f, d_top) + 0.5f;
        return index * d_spacing - d_edge;
    }
    float d_top = 0, d_edge = 0, d_spacing = 1;
};

} // namespace gr::cellfree::kernel
