// SPDX-License-Identifier: GPL-3.0-or-later
#include "transport_format.h"

#include "kernel/math/checks.h"

#include <cmath>

namespace gr::cellfree::kernel {

namespace {

//! Above this many bits a payload gets the long checksum, and its size comes from a
//! formula.
constexpr size_t small_payload = 3824;
constexpr size_t long_crc = 24;
constexpr int64_t max_layers = 8;

// 3GPP TS 38.214, table 5.1.3.2-1.
constexpr uint16_t small_sizes[] = {
    24,   32,   40,   48,   56,   64,   72,   80,   88,   96,   104,  112,  120,  128,
    136,  144,  152,  160,  168,  176,  184,  192,  208,  224,  240,  256,  272,  288,
    304,  320,  336,  352,  368,  384,  408,  432,  456,  480,  504,  528,  552,  576,
    608,  640,  672,  704,  736,  768,  808,  848,  888,  928,  984,  1032, 1064, 1128,
    1160, 1192, 1224, 1256, 1288, 1320, 1352, 1416, 1480, 1544, 1608, 1672, 1736, 1800,
    1864, 1928, 2024, 2088, 2152, 2216, 2280, 2408, 2472, 2536, 2600, 2664, 2728, 2792,
    2856, 2976, 3104, 3240, 3368, 3496, 3624, 3752, 3824
};

size_t largest_code_block(int graph) { return graph == 1 ? 8448 : 3840; }

size_t divide_up(size_t top, size_t bottom) { return (top + bottom - 1) / bottom; }

//! How many code blocks a payload with its checksum takes.
size_t count_blocks(size_t bits, int graph)
{
    const size_t largest = largest_code_block(graph);
    return bits <= largest ? 1 : divide_up(bits, largest - long_crc);
}

void check_scheme(int64_t qm, double rate, int64_t layers)
{
    if (qm != 1 && (qm < 2 || qm > 10 || qm % 2))
        refuse("qm", qm, "1, 2, 4, 6, 8 or 10 bits per symbol");
    if (!(rate > 0 && rate < 1))
        refuse("rate", rate, "above 0 and below 1, such as 0.5 for 512 / 1024");
    checked_count("layers", layers, 1, max_layers);
}

} // namespace

size_t transport_block_size(int64_t n_re, int64_t qm, double rate, int64_t layers)
{
    check_scheme(qm, rate, layers);
    const double bits =
        checked_count("n_re", n_re, 1, max_coded_bits / qm / layers) * qm * layers * rate;
    if (bits <= small_payload) {
        const double step = std::ldexp(1, std::max(3, std::ilogb(bits) - 6));
        return *std::lower_bound(std::begin(small_sizes),
                                 std::end(small_sizes),
                                 step * std::floor(bits / step));
    }
    const double step = std::ldexp(1, std::ilogb(bits - long_crc) - 5);
    const size_t rounded = std::max(3840.0, step * std::round((bits - long_crc) / step));
    const size_t unit = 8 * count_blocks(rounded + long_crc, rate <= 0.25 ? 2 : 1);
    return unit * divide_up(rounded + long_crc, unit) - long_crc;
}

transport_format::transport_format(int64_t payload,
                                   int64_t bits_per_symbol,
                                   double rate,
                                   int64_t coded,
                                   int64_t n_layers)
    : payload_bits(checked_count("payload_bits", payload, 1, max_coded_bits)),
      qm(bits_per_symbol),
      layers(n_layers),
      payload_crc(payload_bits > small_payload ? crc::bits_24a : crc::bits_16)
{
    check_scheme(bits_per_symbol, rate, n_layers);
    checked_count(
        "coded_bits", coded, payload, max_coded_bits, "it must hold the payload");
    if (coded % (qm * layers))
        refuse("coded_bits",
               coded,
               text("a multiple of qm times layers, which is ", qm * layers));
    symbols = coded / qm;

    const int graph = payload_bits <= 292 ||
                              (payload_bits <= small_payload && rate <= 0.67) ||
                              rate <= 0.25
                          ? 2
                          : 1;
    const size_t bits = payload_bits + length_of(payload_crc);
    blocks = count_blocks(bits, graph);
    if (bits % blocks)
        refuse("payload_bits",
               payload,
               text("a size that fills its ",
                    blocks,
                    " code blocks equally, as those of nr.tbs do"));
    block_crc = blocks > 1 ? crc::bits_24b : crc::none;
    block_bits = bits / blocks + length_of(block_crc);
    const size_t used_columns = graph == 1   ? 22
                                : bits > 640 ? 10
                                : bits > 560 ? 9
                                : bits > 192 ? 8
                                             : 6;
    code = &ldpc_code::lifted(graph, divide_up(block_bits, used_columns));
}

// The last blocks take what does not divide evenly.
transport_format::symbol_range transport_format::symbols_of(size_t block) const
{
    const size_t times = symbols / layers, each = times / blocks,
                 shorter = blocks - times % blocks;
    const size_t longer_before = block > shorter ? block - shorter : 0;
    return { (block * each + longer_before) * layers,
             (each + (block >= shorter)) * layers };
}

size_t transport_format::reach(size_t block, size_t rv) const
{
    size_t end = 0;
    for_each_stretch(block, rv, [&](size_t, size_t position, size_t length) {
        end = std::max(end, position + length);
    });
    return end;
}

size_t transport_format::start_of(size_t rv) const
{
    constexpr size_t columns[][redundancy_versions] = { { 0, 17, 33, 56 },
                                                        { 0, 13, 25, 43 } };
    return (ldpc_code::punctured_columns + columns[code->graph - 1][rv]) * code->z;
}

} // namespace gr::cellfree::kernel
