// SPDX-License-Identifier: GPL-3.0-or-later
// Scans of float arrays. Included by dispatch.cc, once per target.
// Both use that magnitudes, then infinity, then NaN, are ordered like their bit patterns.

HWY_INLINE int32_t bits_of(float value)
{
    int32_t bits;
    std::memcpy(&bits, &value, sizeof bits);
    return bits;
}

HWY_INLINE float from_bits(int32_t bits)
{
    float value;
    std::memcpy(&value, &bits, sizeof value);
    return value;
}

bool all_usable(const cfloat* values, size_t count)
{
    const hn::ScalableTag<float> d;
    const hn::RebindToSigned<decltype(d)> bits_tag;
    const float* parts = reinterpret_cast<const float*>(values);
    const size_t total = 2 * count;

    const size_t lanes = hn::Lanes(d);
    const auto magnitude = [&](size_t at) HWY_ATTR {
        return hn::BitCast(bits_tag, hn::Abs(hn::LoadU(d, parts + at)));
    };
    auto peaks = hn::Zero(bits_tag);
    size_t i = 0;
    if (total >= lanes) { // A load across two cache lines takes twice as long.
        peaks = magnitude(0);
        i = lanes - reinterpret_cast<uintptr_t>(parts) / sizeof(float) % lanes;
    }
    for (; i + 4 * lanes <= total; i += 4 * lanes)
        peaks =
            hn::Max(peaks,
                    hn::Max(hn::Max(magnitude(i), magnitude(i + lanes)),
                            hn::Max(magnitude(i + 2 * lanes), magnitude(i + 3 * lanes))));
    for (; total >= lanes && i < total; i += lanes)
        peaks = hn::Max(peaks, magnitude(std::min(i, total - lanes)));
    int32_t peak = hn::GetLane(hn::MaxOfLanes(bits_tag, peaks));
    for (; i < total; ++i)
        peak = std::max(peak, bits_of(std::abs(parts[i])));
    return peak > 0 && peak <= bits_of(1e15f);
}

//! How many values reach each of three thresholds.
HWY_INLINE std::array<size_t, 3>
count_reaching(const float* values, size_t count, std::array<float, 3> thresholds)
{
    const hn::ScalableTag<float> d;
    std::array<size_t, 3> reached{};
    size_t i = 0;
    for (; i + hn::Lanes(d) <= count; i += hn::Lanes(d))
#pragma GCC unroll 3
        for (size_t j = 0; j < 3; ++j)
            reached[j] += hn::CountTrue(
                d, hn::Ge(hn::LoadU(d, values + i), hn::Set(d, thresholds[j])));
    for (; i < count; ++i)
        for (size_t j = 0; j < 3; ++j)
            reached[j] += values[i] >= thresholds[j];
    return reached;
}

//! Finds the threshold two bits at a time. Counting has no branches to mispredict;
//! sorting has.
float find_threshold(const float* values, size_t count, size_t wanted)
{
    int32_t bits = 0;
    for (int shift = 29; shift >= -1; shift -= 2) {
        const auto with = [&](int32_t digit) {
            return bits | (shift < 0 ? digit >> 1 : digit << shift);
        };
        const auto reached = count_reaching(
            values,
            count,
            { from_bits(with(1)), from_bits(with(2)), from_bits(with(3)) });
        bits = with((reached[0] >= wanted) + (reached[1] >= wanted) +
                    (reached[2] >= wanted));
        if ((reached[0] == wanted) | (reached[1] == wanted) | (reached[2] == wanted))
            break;
    }
    return from_bits(bits);
}
