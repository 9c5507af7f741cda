// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/cellfree/model/modulation.h>

#include "kernel/math/checks.h"

#include <cmath>
#include <numeric>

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

size_t bits_of(const std::string& name)
{
    const auto names = modulation_names();
    const auto found =
        std::find(names.begin() + 1, names.end(), name.substr(0, name.find(':')));
    if (found == names.end())
        refuse("modulation", quoted(name), "one of " + joined(names));
    return 2 * (found - names.begin());
}

//! For each label, the Gray label of its point.
std::vector<size_t> gray_labels(const std::string& name, size_t count)
{
    std::vector<size_t> gray(count), listed;
    std::iota(gray.begin(), gray.end(), size_t{ 0 });
    if (name.find(':') == std::string::npos)
        return gray;
    std::istringstream list(name.substr(name.find(':')));
    char separator = 0;
    for (size_t label = 0; list >> separator >> label;)
        listed.push_back(label);
    if (!list.eof() ||
        !std::is_permutation(listed.begin(), listed.end(), gray.begin(), gray.end()))
        refuse("modulation",
               quoted(name),
               text("followed by each of 0 to ", count - 1, " once"));
    return listed;
}

} // namespace

// A name's position is its number of bits per axis.
std::vector<std::string> modulation_names()
{
    return { "gaussian", "qpsk", "qam16", "qam64", "qam256" };
}

constellation::constellation(const std::string& name)
    : d_bits(bits_of(name)), d_side(size_t{ 1 } << d_bits / 2), d_labels(d_side * d_side)
{
    const double unit = std::sqrt(1.5 / (d_labels.size() - 1));
    d_spacing = 2 * unit;
    d_edge = (d_side - 1) * unit;
    for (size_t gray : gray_labels(name, d_labels.size())) {
        const int i = gray_level(gray, 1, d_bits / 2),
                  q = gray_level(gray, 0, d_bits / 2);
        d_labels[(i + d_side) / 2 * d_side + (q + d_side) / 2] = d_points.size();
        d_points.emplace_back(unit * i, unit * q);
    }
}

} // namespace gr::cellfree::kernel
