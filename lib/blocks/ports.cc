// SPDX-License-Identifier: GPL-3.0-or-later
#include "ports.h"

#include <unistd.h>
#include <numeric>

namespace gr::cellfree::ports {

size_t whole_pages(size_t items, size_t item_bytes)
{
    const size_t page = sysconf(_SC_PAGESIZE);
    const size_t granule = page / std::gcd(page, item_bytes);
    return (items + granule - 1) / granule * granule;
}

const dimensions& size_of(const network::sptr& net)
{
    if (!net)
        throw std::invalid_argument("network is null: must be a network");
    return net->size();
}

} // namespace gr::cellfree::ports
