// SPDX-License-Identifier: GPL-3.0-or-later
// Counter-based random numbers. Included by dispatch.cc, once per target.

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
HWY_INLINE void two_rounds(counters& batch)
{
#pragma GCC unroll 4
    for (auto& x : batch) {
        mix<R0>(x[0], x[1]);
        mix<R1>(x[2], x[3]);
    }
#pragma GCC unroll 4
    for (auto& x : batch) {
        mix<R2>(x[0], x[3]);
        mix<R3>(x[2], x[1]);
    }
}

//! In the order that lets store_by_counter() keep to each group of four lanes.
HWY_INLINE word_vector counter_of_lanes()
{
    const word_tag d;
    const word_vector lane = hn::Iota(d, 0);
    return (lane & hn::Set(d, 3)) * hn::Set(d, hn::Lanes(d) / 4) +
           hn::ShiftRight<2>(lane);
}

template <class D>
HWY_INLINE void store_by_counter(D d, const hn::Vec<D> (&x)[4], hn::TFromD<D>* to)
{
#if HWY_TARGET == HWY_SCALAR
    hn::StoreInterleaved4(x[0], x[1], x[2], x[3], d, to);
#else
    const hn::Repartition<uint64_t, D> wide;
    const auto store = [&](auto first, auto second, size_t index) HWY_ATTR {
        const auto a = hn::BitCast(wide, first), b = hn::BitCast(wide, second);
        hn::StoreU(hn::BitCast(d, hn::InterleaveLower(wide, a, b)),
                   d,
                   to + index * hn::Lanes(d));
        hn::StoreU(hn::BitCast(d, hn::InterleaveUpper(wide, a, b)),
                   d,
                   to + (index + 1) * hn::Lanes(d));
    };
    store(hn::InterleaveLower(d, x[0], x[1]), hn::InterleaveLower(d, x[2], x[3]), 0);
    store(hn::InterleaveUpper(d, x[0], x[1]), hn::InterleaveUpper(d, x[2], x[3]), 2);
#endif
}

/*!
 * Threefry-4x32 with 20 rounds (Salmon, Moraes, Dror and Shaw), one counter per lane.
 * The key is (seed, purpose), and the counter is (position, block).
 */
HWY_INLINE void
threefry(const random_key& key, word_vector lanes, uint32_t position, counters& batch)
{
    const word_tag d;
    uint32_t keys[5] = {
        uint32_t(key.seed), uint32_t(key.seed >> 32), uint32_t(key.purpose), 0, 0x1BD11BDA
    };
    keys[4] ^= keys[0] ^ keys[1] ^ keys[2] ^ keys[3];

#pragma GCC unroll 4
    for (auto& x : batch) {
        x[0] = hn::Add(lanes, hn::Set(d, position + keys[0]));
        x[1] = hn::Set(d, keys[1]);
        x[2] = hn::Set(d, uint32_t(key.block) + keys[2]);
        x[3] = hn::Set(d, uint32_t(key.block >> 32) + keys[3]);
        position += hn::Lanes(d);
    }
#pragma GCC unroll 5
    for (uint32_t step = 1; step <= 5; ++step) {
        if (step % 2) {
            two_rounds<10, 26, 11, 21>(batch);
            two_rounds<13, 27, 23, 5>(batch);
        } else {
            two_rounds<6, 20, 17, 11>(batch);
            two_rounds<25, 10, 18, 20>(batch);
        }
#pragma GCC unroll 16
        for (uint32_t n = 0; n < 4 * side_by_side; ++n) {
            const uint32_t i = n / side_by_side;
            word_vector& x = batch[n % side_by_side][i];
            x = hn::Add(x, hn::Set(d, keys[(step + i) % 5] + (i == 3 ? step : 0)));
        }
    }
}

//! Four words per counter, in the counters' order: the same for every vector width.
template <class T, void (*Store)(const word_vector (&)[4], T*)>
void fill(const random_key& shared_key, size_t first, T* out, size_t count)
{
    const word_tag d;
    const random_key key = shared_key; // A copy cannot alias the output.
    const size_t step = 4 * side_by_side * hn::Lanes(d);
    const word_vector lanes = counter_of_lanes();
    T tail[4 * side_by_side * hn::MaxLanes(d)];
    for (size_t i = 0; i < count; i += step) {
        counters batch;
        threefry(key, lanes, (first + i) / 4, batch);
        const bool whole = i + step <= count;
        T* to = whole ? out + i : tail;
#pragma GCC unroll 4
        for (auto& x : batch) {
            Store(x, to);
            to += 4 * hn::Lanes(d);
        }
        if (!whole)
            std::copy_n(tail, count - i, out + i);
    }
}

HWY_INLINE void store_words(const word_vector (&x)[4], uint32_t* to)
{
    store_by_counter(word_tag(), x, to);
}

//! Box-Muller, from two words per value. A 31-bit radius reaches 6.6 standard deviations.
HWY_INLINE void
box_muller(word_vector radius, word_vector angle, real_vector& real, real_vector& imag)
{
    const real_vector uniform = hn::MulAdd(
        hn::ConvertTo(real_tag(), hn::BitCast(signed_tag(), hn::ShiftRight<1>(radius))),
        all(0x1p-31f),
        all(0x1p-32f));
    from_polar(hn::Sqrt(minus_log(uniform)), angle, real, imag);
}

HWY_INLINE void store_normals(const word_vector (&x)[4], float* to)
{
    real_vector parts[4];
    box_muller(x[0], x[1], parts[0], parts[1]);
    box_muller(x[2], x[3], parts[2], parts[3]);
    store_by_counter(real_tag(), parts, to);
}

void fill_normals(const random_key& key, cfloat* values, size_t count)
{
    fill<float, store_normals>(key, 0, reinterpret_cast<float*>(values), 2 * count);
}
