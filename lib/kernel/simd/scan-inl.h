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

    auto peaks = hn::Zero(bits_tag);
    size_t i = 0;
    for (; i + hn::Lanes(d) <= total; i += hn::Lanes(d))
        peaks = hn::Max(peaks, hn::BitCast(bits_tag, hn::Abs(hn::LoadU(d, parts + i))));
    int32_t peak = hn::GetLane(hn::MaxOfLanes(bits_tag, peaks));
    for (; i < total; ++i)
        peak = std::max(peak, bits_of(std::abs(parts[i])));
    return peak > 0 && peak <= bits_of(1e15f);
}

HWY_INLINE size_t count_reaching(const float* values, size_t count, float threshold)
{
    const hn::ScalableTag<float> d;
    size_t reached = 0, i = 0;
    for (; i + hn::Lanes(d) <= count; i += hn::Lanes(d))
        reached +=
            hn::CountTrue(d, hn::Ge(hn::LoadU(d, values + i), hn::Set(d, threshold)));
    for (; i < count; ++i)
        reached += values[i] >= threshold;
    return reached;
}

//! Bisects on the threshold's bits: counting has no branches to mispredict; sorting has.
float find_threshold(const float* values, size_t count, size_t wanted)
{
    int32_t bits = 0;
    for (int32_t bit = 1 << 30; bit > 0; bit >>= 1) {
        const size_t reached = count_reaching(values, count, from_bits(bits | bit));
        bits |= reached >= wanted ? bit : 0;
        if (reached == wanted)
            break;
    }
    return from_bits(bits);
}
