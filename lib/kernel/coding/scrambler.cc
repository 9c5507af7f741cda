// SPDX-License-Identifier: GPL-3.0-or-later
#include "scrambler.h"

#include "kernel/math/checks.h"

namespace gr::cellfree::kernel {

const uint8_t*
scrambler::sequence(const transport_format& format, int64_t rnti, int64_t n_id)
{
    const size_t seed = checked_count("rnti", rnti, 0, 65535) << 15 |
                        checked_count("n_id", n_id, 0, 1023);
    const std::array wanted{
        seed, format.qm, format.symbols, format.blocks, format.layers
    };
    if (wanted == d_made_for)
        return d_in_code_order.data();

    // Each register holds 31 bits, from which the next 16 follow at once.
    constexpr size_t step = 16, skipped = 1600;
    constexpr uint32_t mask = (1 << step) - 1;
    d_on_air.resize(format.coded_bits() + step);
    uint32_t x1 = 1, x2 = seed;
    for (size_t n = 0; n < skipped + format.coded_bits(); n += step) {
        for (size_t i = 0; n >= skipped && i < step; ++i)
            d_on_air[n - skipped + i] = (x1 ^ x2) >> i & 1;
        x1 = x1 >> step | ((x1 ^ x1 >> 3) & mask) << (31 - step);
        x2 = x2 >> step | ((x2 ^ x2 >> 1 ^ x2 >> 2 ^ x2 >> 3) & mask) << (31 - step);
    }
    d_in_code_order.resize(format.coded_bits());
    format.for_each_bit([to = d_in_code_order.data(), from = d_on_air.data()](
                            size_t index, size_t on_air) { to[index] = from[on_air]; });
    d_made_for = wanted;
    return d_in_code_order.data();
}

} // namespace gr::cellfree::kernel
