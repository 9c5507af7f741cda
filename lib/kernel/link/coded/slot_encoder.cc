// SPDX-License-Identifier: GPL-3.0-or-later
#include "slot_encoder.h"

#include "kernel/math/simd/operations.h"

namespace gr::cellfree::kernel {

slot_encoder::slot_encoder(const network& net)
    : d_slot(net),
      d_waveform(net.part<waveform_plan>()),
      d_scramblers(net.size().users),
      d_coded(d_slot.symbols() * constellation::most_bits),
      d_symbols(d_slot.symbols())
{
}

void slot_encoder::encode(const grant& given,
                          const std::vector<const uint8_t*>& payloads,
                          cfloat* data)
{
    d_slot.check(given);
    const size_t users = d_slot.size.users, rows = d_slot.size.data_symbols();
    for (size_t block = 0; block < d_slot.size.blocks_per_slot; ++block)
        if (const cfloat tone = d_waveform->tone(block); tone != 0.0f)
            std::fill_n(data + block * rows * users, rows * users, tone);

    for (size_t k = 0; k < users; ++k)
        encode_user(given, k, payloads[k], data + k, users);
}

void slot_encoder::map(const grant& given, size_t user, const uint8_t* payload)
{
    const transport_format format = d_slot.format_of(given, user);
    d_encoder.encode(format,
                     payload,
                     given.users[user].rv,
                     d_scramblers[user].sequence(format, rnti_of(user)),
                     d_coded.data());
    for (size_t block = 0; block < format.blocks; ++block) {
        const auto [first, count] = format.symbols_of(block);
        map_bits(format.qm, &d_coded[first * format.qm], count, &d_symbols[first]);
    }
}

void slot_encoder::encode_user(
    const grant& given, size_t user, const uint8_t* payload, cfloat* data, size_t stride)
{
    map(given, user, payload);
    const size_t rows = d_slot.size.data_symbols();
    for (size_t turn = 0; turn < d_slot.data_blocks.size(); ++turn)
        for (size_t row = 0; row < rows; ++row)
            data[(d_slot.data_blocks[turn] * rows + row) * stride] =
                d_symbols[d_slot.symbol_at(turn, row)];
}

double slot_encoder::error_power(const grant& given,
                                 size_t user,
                                 const uint8_t* payload,
                                 const cfloat* symbols)
{
    map(given, user, payload);
    const size_t rows = d_slot.size.data_symbols();
    double sum = 0;
    for (size_t turn = 0; turn < d_slot.data_blocks.size(); ++turn)
        for (size_t row = 0; row < rows; ++row)
            sum += std::norm(
                symbols[(d_slot.data_blocks[turn] * rows + row) * d_slot.size.users +
                        user] -
                d_symbols[d_slot.symbol_at(turn, row)]);
    return sum / d_slot.symbols();
}

void make_payload(uint64_t seed, size_t user, const user_grant& own, uint8_t* payload)
{
    const simd::random_key key{ seed,
                                simd::variant(simd::stream::payload, user),
                                own.first_slot };
    constexpr size_t count = 64, bits = 32;
    uint32_t words[count];
    for (size_t first = 0, size = own.payload_bits; first < size; first += count * bits) {
        simd::random_words(key, first / bits, words, count);
        for (size_t i = 0; i < std::min(count * bits, size - first); ++i)
            payload[first + i] = words[i / bits] >> i % bits & 1;
    }
}

} // namespace gr::cellfree::kernel
