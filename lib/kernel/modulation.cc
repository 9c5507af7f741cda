// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/cellfree/kernel/modulation.h>

#include "checks.h"

#include <cmath>

namespace gr::cellfree::kernel {
namespace {

//! The odd level that every second bit of `pattern`, from `lowest_bit` up, selects.
int gray_level(size_t pattern, size_t lowest_bit, size_t bits_per_axis)
{
    int level = 0;
    for (size_t i = 0; i < bits_per_axis; ++i) {
        const int sign = (pattern >> (lowest_bit + 2 * i)) & 1 ? -1 : 1;
        level = sign * ((1 << i) - level);
    }
    return level;
}

} // namespace

// A name's position is its number of bits per axis.
std::vector<std::string> modulation_names()
{
    return { "gaussian", "qpsk", "qam16", "qam64", "qam256" };
}

std::vector<cfloat> make_constellation(const std::string& modulation)
{
    const auto names = modulation_names();
    const size_t bits_per_axis =
        std::find(names.begin(), names.end(), modulation) - names.begin();
    if (bits_per_axis == names.size())
        refuse("modulation", quoted(modulation), "one of " + joined(names));
    if (bits_per_axis == 0)
        return {};

    std::vector<cfloat> points(size_t{ 1 } << (2 * bits_per_axis));
    const double scale = std::sqrt(1.5 / (points.size() - 1));
    for (size_t pattern = 0; pattern < points.size(); ++pattern)
        points[pattern] = cfloat(scale * gray_level(pattern, 1, bits_per_axis),
                                 scale * gray_level(pattern, 0, bits_per_axis));
    return points;
}

slicer::slicer(const std::vector<cfloat>& points)
{
    if (points.empty())
        return;
    for (cfloat point : points)
        d_edge = std::max(d_edge, point.real());
    d_top = std::sqrt(points.size()) - 1;
    d_spacing = 2 * d_edge / d_top;
}

} // namespace gr::cellfree::kernel
