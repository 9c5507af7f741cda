// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/cellfree/meters/cost.h>

#include "kernel/math/simd/vectorised.h"

#include <cmath>
#include <cstring>
#include <numeric>

namespace gr::cellfree::kernel {

size_t count_links(const uint8_t* selected, size_t size)
{
    return simd::vectorised([=] {
        // Bytes count fastest, and hold this many rows without overflow.
        constexpr size_t lanes = vector_bytes, rows = 255;
        size_t count = 0, i = 0;
        while (i + lanes <= size) {
            uint8_t sums[lanes] = {};
            for (size_t row = 0; row < rows && i + lanes <= size; ++row, i += lanes)
#pragma omp simd
                for (size_t lane = 0; lane < lanes; ++lane)
                    sums[lane] += selected[i + lane] != 0;
            count += std::accumulate(sums, sums + lanes, 0u);
        }
        return count + (size - i) - std::count(selected + i, selected + size, 0);
    });
}

cost_meter::cost_meter(const dimensions& size, const receiver_type& type)
    : d_size(size), d_distributed(type.distributed)
{
}

size_t cost_meter::count_used_aps(const uint8_t* selected) const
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
