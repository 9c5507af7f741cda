// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/cellfree/waveform/transmitter.h>

#include "kernel/math/simd/operations.h"

#include <array>

namespace gr::cellfree::kernel {

void make_data(const symbol_format& format, uint64_t seed, uint64_t block, cfloat* data)
{
    const simd::random_key key{
        seed, simd::variant(simd::stream::data, format.size.is_downlink), block
    };
    const size_t count = format.size.data_symbols() * format.size.users;
    if (const cfloat tone = format.waveform->tone(block); tone != 0.0f) {
        std::fill_n(data, count, tone);
        return;
    }
    if (!format.modulation->has_qam()) {
        simd::complex_normals(key, data, count);
        return;
    }
    std::array<uint32_t, 1024> words;
    for (size_t first = 0, user = 0; first < count; first += words.size()) {
        const size_t length = std::min(words.size(), count - first);
        simd::random_words(key, first, words.data(), length);
        for (size_t i = 0; i < length; ++i) {
            const auto& points = format.modulation->qam(user).points();
            data[first + i] = points[words[i] & (points.size() - 1)];
            user = user + 1 < format.size.users ? user + 1 : 0;
        }
    }
}

bool insert_pilots(const pilot_plan& plan, const cfloat* data, cfloat* sent)
{
    const dimensions& size = plan.size;
    cfloat* after_pilots = std::copy_n(plan.matrix().data, size.tau_p * size.users, sent);
    const size_t count = (size.uplink_symbols() - size.tau_p) * size.users;
    const bool usable = count == 0 || simd::usable(data, count);
    cfloat* silence = std::copy_n(data, usable ? count : 0, after_pilots);
    std::fill(silence, sent + size.tau_c * size.users, cfloat(0));
    return usable;
}

bool has_pilots(const pilot_plan& plan, const cfloat* sent)
{
    const auto pilots = plan.matrix();
    return std::equal(
        sent, sent + pilots.rows * pilots.cols, pilots.data, [](cfloat a, cfloat b) {
            return std::norm(a - b) <= 1e-6f * std::norm(b);
        });
}

} // namespace gr::cellfree::kernel
