// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/cellfree/model/fields.h>

#include <gnuradio/cellfree/math/matrix.h>
#include <gnuradio/cellfree/model/impairments.h>
#include "refusals.h"

#include <map>

namespace gr::cellfree::kernel {

std::vector<std::pair<std::string, int64_t>>
field_info::shape(const dimensions& size) const
{
    const std::map<std::string, int64_t> lengths{ { "ap", size.aps },
                                                  { "user", size.users },
                                                  { "antenna", size.antennas() },
                                                  { "N", size.antennas_per_ap },
                                                  { "tau_p", size.tau_p },
                                                  { "xyz", 3 },
                                                  { "impairment",
                                                    impairment_keys.size() },
                                                  { "block", -1 },
                                                  { "delay", -1 } };
    std::vector<std::pair<std::string, int64_t>> result;
    std::istringstream names(axes);
    for (std::string axis; names >> axis;)
        result.emplace_back(axis, lengths.at(axis));
    if (size.links_per_user && std::string_view(axes).substr(0, 7) == "ap user")
        result[0] = { "link", size.links_per_user };
    return result;
}

void field_info::require_count(size_t count, const dimensions& size) const
{
    int64_t product = 1;
    for (const auto& axis : shape(size))
        product *= axis.second;
    require_length(name, count, product < 0 ? round_up(count, -product) : product);
}

} // namespace gr::cellfree::kernel
