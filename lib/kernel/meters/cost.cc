// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/cellfree/meters/cost.h>

#include <cmath>
#include <cstring>

namespace gr::cellfree::kernel {

cost_tally::cost_tally(const dimensions& size, bool distributed)
    : d_size(size), d_distributed(distributed)
{
}

size_t cost_tally::count_used_aps(const uint8_t* selected) const
{
    // Eight APs at a time, and only until some user has each of them.
    constexpr uint64_t all = 0x0101010101010101;
    const size_t aps = d_size.aps;
    size_t count = 0, m = 0;
    for (; m + 8 <= aps; m += 8) {
        uint64_t used = 0, row;
        for (size_t k = 0; k < d_size.users && used != all; ++k) {
            std::memcpy(&row, selected + k * aps + m, 8);
            used |= row;
        }
        count += used * all >> 56;
    }
    for (; m < aps; ++m) {
        size_t k = 0;
        while (k < d_size.users && !selected[k * aps + m])
            ++k;
        count += k < d_size.users;
    }
    return count;
}

size_t cost_tally::count_used_aps(const uint8_t* selected, const link_table& table) const
{
    size_t count = 0;
    for (size_t m : table.ap_order()) {
        size_t column = 0;
        while (column < table.columns(m) &&
               !selected[table.user_at(m, column) * d_size.links() +
                         table.link_at(m, column)])
            ++column;
        count += column < table.columns(m);
    }
    return count;
}

cost cost_tally::add(const uint8_t* selected,
                     bool selects_by_estimates,
                     const std::function<double(size_t)>& multiplications_for,
                     const link_table* sparse)
{
    const size_t n = d_size.antennas_per_ap, symbols = d_size.data_symbols();
    const size_t links = count_links(selected, d_size.users * d_size.links());
    size_t fronthaul = links * (symbols + 1); // Each local estimate, and its gain
    if (!d_distributed) {
        const size_t used = sparse && !sparse->is_dense()
                                ? count_used_aps(selected, *sparse)
                                : count_used_aps(selected);
        // To select by the estimates, the CPU needs every AP's pilots.
        fronthaul = n * (symbols * used +
                         d_size.tau_p * (selects_by_estimates ? d_size.aps : used));
    }
    const double multiplications = multiplications_for(links * n);
    d_multiplications += std::llround(multiplications * symbols);
    d_fronthaul += fronthaul;
    ++d_blocks;
    return { multiplications, double(fronthaul) / symbols };
}

std::optional<cost> cost_tally::average() const
{
    const double symbols = d_blocks * d_size.data_symbols();
    if (symbols == 0)
        return std::nullopt;
    return cost{ d_multiplications / symbols, d_fronthaul / symbols };
}

} // namespace gr::cellfree::kernel
