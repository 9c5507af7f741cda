// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/cellfree/waveform/transmitter.h>

#include "kernel/math/simd/operations.h"

#include <array>

namespace gr::cellfree::kernel {

void make_data(const network& net, uint64_t seed, uint64_t block, cfloat* data)
{
    const simd::random_key key{ seed, simd::stream::data, block };
    const size_t count = net.size().data_symbols() * net.size().users;
    if (const cfloat tone = net.tone(block); tone != 0.0f) {
        std::fill_n(data, count, tone);
        return;
    }
    if (!net.has_qam()) {
        simd::complex_normals(key, data, count);
        return;
    }
    std::array<uint32_t, 1024> words;
    for (size_t first = 0, user = 0; first < count; first += words.size()) {
        const size_t length = std::min(words.size(), count - first);
        simd::random_words(key, first, words.data(), length);
        for (size_t i = 0; i < length; ++i) {
            const auto& points = net.qam(user).points();
            data[first + i] = points[words[i] & (points.size() - 1)];
            user = user + 1 < net.size().users ? user + 1 : 0;
        }
    }
}

bool insert_pilots(const network& net, const cfloat* data, cfloat* sent)
{
    const dimensions& size = net.size();
    cfloat* after_pilots = std::copy_n(net.pilots().data, size.tau_p * size.users, sent);
    const size_t count = size.data_symbols() * size.users;
    const bool usable = simd::usable(data, count);
    if (usable)
        std::copy_n(data, count, after_pilots);
    else
        std::fill_n(after_pilots, count, cfloat(0));
    return usable;
}

bool has_pilots(const network& net, const cfloat* sent)
{
    const auto pilots = net.pilots();
    return std::equal(
        sent, sent + pilots.rows * pilots.cols, pilots.data, [](cfloat a, cfloat b) {
            return std::norm(a - b) <= 1e-6f * std::norm(b);
        });
}

} // namespace gr::cellfree::kernel
