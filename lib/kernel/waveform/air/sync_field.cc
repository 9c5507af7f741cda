// SPDX-License-Identifier: GPL-3.0-or-later
#include "sync_field.h"

#include "kernel/coding/crc.h"

#include <random>

namespace gr::cellfree::kernel {

namespace {

cfloat qpsk(bool first, bool second)
{
    return cfloat(1 - 2 * first, 1 - 2 * second) * float(M_SQRT1_2);
}

std::vector<cfloat> random_qpsk(uint32_t seed, size_t count)
{
    std::mt19937 words(seed); // The standard fixes its output.
    std::vector<cfloat> values;
    while (values.size() < count) {
        const uint32_t word = words();
        values.push_back(qpsk(word >> 31, word >> 30 & 1));
    }
    return values;
}

} // namespace

sync_field::sync_field(const ofdm_format& format, sync_kind kind, size_t senders)
    : codec(format),
      d_cover(random_qpsk(uint32_t(kind), 2 * format.bins.size())),
      d_header(d_cover.size()),
      d_values(format.bins.size())
{
    for (size_t k = 0; k < senders; ++k)
        d_sequences.push_back(random_qpsk(4 * (k + 1) + uint32_t(kind), d_values.size()));
}

int64_t sync_field::start_of(size_t symbol) const
{
    return symbol * codec.size +
           std::max<size_t>(symbol + 1, 2) * codec.format.prefix_samples;
}

void sync_field::write(size_t sender, uint32_t number, cfloat* samples)
{
    const size_t count = d_values.size(), prefix = codec.format.prefix_samples;
    header(number);
    for (size_t symbol = 0; symbol < symbols; ++symbol) {
        d_values = d_sequences[sender];
        for (size_t i = 0; symbol >= 2 && i < count; ++i)
            d_values[i] *= d_header[(symbol - 2) * count + i];
        codec.write(d_values.data(),
                    symbol == 0 ? 2 * prefix : prefix,
                    samples + start_of(symbol));
    }
}

const std::vector<cfloat>& sync_field::header(uint32_t number)
{
    std::array<uint8_t, header_bits> bits;
    for (size_t i = 0; i < number_bits; ++i)
        bits[i] = number >> (number_bits - 1 - i) & 1;
    append_crc(crc::bits_24a, bits.data(), number_bits);
    for (size_t i = 0; i < d_header.size(); ++i)
        d_header[i] =
            d_cover[i] * qpsk(bits[2 * i % header_bits], bits[(2 * i + 1) % header_bits]);
    return d_header;
}

std::optional<uint32_t> sync_field::number_in(const std::vector<cfloat>& factors) const
{
    std::array<cfloat, header_bits / 2> sums{};
    for (size_t i = 0; i < factors.size(); ++i)
        sums[i % sums.size()] += factors[i] * std::conj(d_cover[i]);
    if (std::count(sums.begin(), sums.end(), 0.0f)) // Silence would pass the CRC.
        return std::nullopt;
    std::array<uint8_t, header_bits> bits;
    uint32_t number = 0;
    for (size_t i = 0; i < header_bits; ++i)
        bits[i] = (i % 2 ? sums[i / 2].imag() : sums[i / 2].real()) < 0;
    for (size_t i = 0; i < number_bits; ++i)
        number = number << 1 | bits[i];
    return passes_crc(crc::bits_24a, bits.data(), header_bits) ? std::optional(number)
                                                               : std::nullopt;
}

} // namespace gr::cellfree::kernel
