// SPDX-License-Identifier: GPL-3.0-or-later
// Counter-based random numbers. Included by dispatch.cc, once per target.

using word_tag = hn::ScalableTag<uint32_t>;
using real_tag = hn::Rebind<float, word_tag>;
using word_vector = hn::Vec<word_tag>;
using real_vector = hn::Vec<real_tag>;

template <int Bits>
HWY_INLINE void mix(word_vector& a, word_vector& b)
{
    a = hn::Add(a, b);
    b = hn::Xor(hn::RotateRight<32 - Bits>(b), a);
}

//! A round waits for the one before, so this many vectors of counters run side by side.
constexpr size_t side_by_side = 3;
using counters = word_vector[side_by_side][4];

template <int R0, int R1, int R2, int R3>
HWY_INLINE void two_rounds(counters& all)
{
#pragma GCC unroll 4
    for (auto& x : all) {
        mix<R0>(x[0], x[1]);
        mix<R1>(x[2], x[3]);
    }
#pragma GCC unroll 4
    for (auto& x : all) {
        mix<R2>(x[0], x[3]);
        mix<R3>(x[2], x[1]);
    }
}

/*!
 * Threefry-4x32 with 20 rounds (Salmon, Moraes, Dror and Shaw), one counter per lane.
 * The key is (seed, purpose), and the counter is (position, block).
 */
HWY_INLINE void threefry(const random_key& key, uint32_t position, counters& all)
{
    const word_tag d;
    uint32_t keys[5] = {
        uint32_t(key.seed), uint32_t(key.seed >> 32), uint32_t(key.purpose), 0, 0x1BD11BDA
    };
    keys[4] ^= keys[0] ^ keys[1] ^ keys[2] ^ keys[3];

#pragma GCC unroll 4
    for (auto& x : all) {
        x[0] = hn::Add(hn::Iota(d, 0), hn::Set(d, position + keys[0]));
        x[1] = hn::Set(d, keys[1]);
        x[2] = hn::Set(d, uint32_t(key.block) + keys[2]);
        x[3] = hn::Set(d, uint32_t(key.block >> 32) + keys[3]);
        position += hn::Lanes(d);
    }
#pragma GCC unroll 5
    for (uint32_t step = 1; step <= 5; ++step) {
        if (step % 2) {
            two_rounds<10, 26, 11, 21>(all);
            two_rounds<13, 27, 23, 5>(all);
        } else {
            two_rounds<6, 20, 17, 11>(all);
            two_rounds<25, 10, 18, 20>(all);
        }
#pragma GCC unroll 16
        for (uint32_t n = 0; n < 4 * side_by_side; ++n) {
            const uint32_t i = n / side_by_side;
            word_vector& x = all[n % side_by_side][i];
            x = hn::Add(x, hn::Set(d, keys[(step + i) % 5] + (i == 3 ? step : 0)));
        }
    }
}

//! Four words per counter, in the counters' order: the same for every vector width.
void fill_words(const random_key& shared_key, size_t first, uint32_t* out, size_t count)
{
    const word_tag d;
    const random_key key = shared_key; // A copy cannot alias the output.
    const size_t step = 4 * side_by_side * hn::Lanes(d);
    uint32_t tail[4 * side_by_side * hn::MaxLanes(d)];
    for (size_t i = 0; i < count; i += step) {
        counters all;
        threefry(key, (first + i) / 4, all);
        const bool whole = i + step <= count;
        uint32_t* to = whole ? out + i : tail;
#pragma GCC unroll 4
        for (auto& x : all) {
            hn::StoreInterleaved4(x[0], x[1], x[2], x[3], d, to);
            to += 4 * hn::Lanes(d);
        }
        if (!whole)
            std::copy_n(tail, count - i, out + i);
    }
}

//! Box-Muller, from two words per value. A 31-bit radius reaches 6.6 standard deviations.
HWY_INLINE void box_muller(const uint32_t* words, float* out)
{
    const real_tag d;
    const hn::RebindToSigned<word_tag> signed_tag;
    word_vector radius_bits, angle_bits;
    hn::LoadInterleaved2(word_tag(), words, radius_bits, angle_bits);

    const real_vector uniform = hn::MulAdd(
        hn::ConvertTo(d, hn::BitCast(signed_tag, hn::ShiftRight<1>(radius_bits))),
        hn::Set(d, 0x1p-31f),
        hn::Set(d, 0x1p-32f));
    const real_vector radius = hn::Sqrt(hn::Abs(hn::Log(d, uniform)));
    const real_vector angle =
        hn::Mul(hn::ConvertTo(d, hn::BitCast(signed_tag, angle_bits)),
                hn::Set(d, float(M_PI * 0x1p-31)));
    hn::StoreInterleaved2(
        hn::Mul(radius, hn::Cos(d, angle)), hn::Mul(radius, hn::Sin(d, angle)), d, out);
}

void fill_normals(const random_key& key, cfloat* values, size_t count)
{
    const size_t step = 2 * hn::Lanes(real_tag()), total = 2 * count;
    float* out = reinterpret_cast<float*>(values);
    HWY_ALIGN uint32_t words[512 * side_by_side];
    float tail[2 * hn::MaxLanes(real_tag())];
    for (size_t first = 0; first < total; first += std::size(words)) {
        const size_t length = std::min(std::size(words), total - first);
        fill_words(key, first, words, hwy::RoundUpTo(length, step));
        for (size_t i = 0; i < length; i += step) {
            const bool whole = i + step <= length;
            box_muller(words + i, whole ? out + first + i : tail);
            if (!whole)
                std::copy_n(tail, length - i, out + first + i);
        }
    }
}
