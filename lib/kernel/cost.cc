// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/cellfree/kernel/cost.h>

#include "simd/vectorised.h"

#include <cmath>
#include <cstring>

namespace gr::cellfree::kernel {

size_t count_links(const uint8_t* selected, size_t size)
{
    return simd::vectorised([=] {
        uint32_t count = 0;
#pragma omp simd reduction(+ : count)
        for (size_t i = 0; i < size; ++i)
            count += selected[i] != 0;
        return count;
    });
}

cost_meter::cost_meter(const dimensions& size, const receiver_type& type)
    : d_size(size), d_distributed(type.distributed)
{
}

size_t cost_meter::count_used_aps(const uint8_t* selected) const
{
    return simd::vectorised([&, aps = d_size.aps] {
        constexpr size_t width = 1024;
        size_t count = 0;
        for (size_t first = 0; first < aps; first += width) {
            const size_t length = std::min(width, aps - first);
            uint8_t used[width];
            std::fill_n(used, length, 0);
            // Most selections cover all APs within a few users.
            for (size_t k = 0; k < d_size.users && std::memchr(used, 0, length); ++k)
                for (size_t m = 0; m < length; ++m)
                    used[m] |= selected[k * aps + first + m];
            count += count_links(used, length);
        }
        return count;
    });
}

cost cost_meter::add(const combiner& kernel,
                     const combiner_settings& settings,
                     const uint8_t* selected)
{
    const size_t n = d_size.antennas_per_ap, symbols = d_size.data_symbols();
    const size_t links = count_links(selected, d_size.users * d_size.aps);
    size_t fronthaul = links * (symbols + 1); // Each local estimate, and its gain
    if (!d_distributed) {
        const size_t used = count_used_aps(selected);
        // To select by the estimates, the CPU needs every AP's pilots.
        const bool needs_all =
            settings.mu || settings.theta || settings.adapt != adapt_rule::off;
        fronthaul = n * (symbols * used + d_size.tau_p * (needs_all ? d_size.aps : used));
    }
    const double multiplications = kernel.multiplications(links * n, settings);
    d_multiplications += std::llround(multiplications * symbols);
    d_fronthaul += fronthaul;
    ++d_blocks;
    return { multiplications, double(fronthaul) / symbols };
}

std::optional<cost> cost_meter::average() const
{
    const double symbols = d_blocks * d_size.data_symbols();
    if (symbols == 0)
        return std::nullopt;
    return cost{ d_multiplications / symbols, d_fronthaul / symbols };
}

} // namespace gr::cellfree::kernel
