// SPDX-License-Identifier: GPL-3.0-or-later
#include "ports.h"

#include "kernel/math/checks.h"

#include <unistd.h>
#include <numeric>
#include <set>

namespace gr::cellfree::ports {

size_t whole_pages(size_t items, size_t item_bytes)
{
    const size_t page = sysconf(_SC_PAGESIZE);
    const size_t granule = page / std::gcd(page, item_bytes);
    return (items + granule - 1) / granule * granule;
}

std::vector<size_t> antennas_of(const dimensions& size, const std::vector<size_t>& aps)
{
    if (aps.empty() || std::set(aps.begin(), aps.end()).size() != aps.size())
        throw std::invalid_argument("aps must list one or more APs, all different");
    std::vector<size_t> antennas;
    for (size_t ap : aps)
        for (size_t i = 0; i < size.antennas_per_ap; ++i)
            antennas.push_back(kernel::checked_count("ap", ap, 0, size.aps - 1) *
                                   size.antennas_per_ap +
                               i);
    return antennas;
}

const dimensions& size_of(const network::sptr& net)
{
    if (!net)
        throw std::invalid_argument("network is null: must be a network");
    return net->size();
}

network::sptr downlink_of(const network::sptr& net)
{
    return size_of(net).is_downlink ? net : std::make_shared<network>(net->downlink());
}

} // namespace gr::cellfree::ports
