// SPDX-License-Identifier: GPL-3.0-or-later
// Elementary functions. Included by dispatch.cc, once per target.
//
// Highway's own cover all arguments, and take two to three times as long. These are
// minimax polynomials, exact to the rounding of single precision on the ranges given.

using real_tag = hn::ScalableTag<float>;
using word_tag = hn::RebindToUnsigned<real_tag>;
using signed_tag = hn::RebindToSigned<real_tag>;
using real_vector = hn::Vec<real_tag>;
using word_vector = hn::Vec<word_tag>;

HWY_INLINE real_vector all(float value) { return hn::Set(real_tag(), value); }

//! The coefficients rise from the constant one.
template <class... Higher>
HWY_INLINE real_vector polynomial(real_vector x, float lowest, Higher... higher)
{
    if constexpr (sizeof...(higher) == 0)
        return all(lowest);
    else
        return hn::MulAdd(polynomial(x, higher...), x, all(lowest));
}

//! For x up to 125. Below -100 it may give 2^-100.
HWY_INLINE real_vector power_of_two(real_vector x)
{
    // clang-format off
    const auto within_half = [](real_vector rest) HWY_ATTR { return polynomial(rest,
        1.0f, 0.693146967f, 0.240221197f, 0.0555071327f, 0.00967554133f, 0.00132764715f); };
    // clang-format on
#if HWY_ARCH_X86 && HWY_TARGET <= HWY_AVX3
    const real_vector rest{ _mm512_reduce_ps(x.raw, _MM_FROUND_TO_NEAREST_INT) };
    return { _mm512_maskz_scalef_ps(0xffff, within_half(rest).raw, (x - rest).raw) };
#else
    // Adding this rounds x, and leaves the whole number in the lowest bits.
    x = hn::Max(x, all(-100));
    const real_vector rounder = all(0x1.8p23f), shifted = x + rounder;
    return hn::BitCast(real_tag(),
                       hn::BitCast(word_tag(), within_half(x - (shifted - rounder))) +
                           hn::ShiftLeft<23>(hn::BitCast(word_tag(), shifted)));
#endif
}

//! -ln(x), for a positive x that is no denormal.
HWY_INLINE real_vector minus_log(real_vector x)
{
    const signed_tag d;
    const auto bits = hn::BitCast(d, x);
    const auto exponent = hn::ShiftRight<23>(bits - hn::BitCast(d, all(M_SQRT1_2)));
    const real_vector rest =
        hn::BitCast(real_tag(), bits - hn::ShiftLeft<23>(exponent)) - all(1);
    // clang-format off
    const real_vector ratio = polynomial(rest,
        -0.999999918f, 0.500003443f, -0.333356079f, 0.249715602f,
        -0.19884236f, 0.172124276f, -0.163381421f, 0.103787066f);
    // clang-format on
    return hn::NegMulAdd(hn::ConvertTo(real_tag(), exponent), all(M_LN2), rest * ratio);
}

//! radius exp(j angle), where 2^32 is a whole turn.
HWY_INLINE void
from_polar(real_vector radius, word_vector angle, real_vector& real, real_vector& imag)
{
    // Doubling drops the half turns, which only change the sign.
    const real_vector x =
        hn::ConvertTo(real_tag(), hn::BitCast(signed_tag(), angle + angle)) *
        all(M_PI * 0x1p-32);
    const word_vector turned = angle + hn::Set(word_tag(), 1u << 30);
    radius = hn::Xor(radius, hn::And(hn::BitCast(real_tag(), turned), all(-0.0f)));
    // clang-format off
    real = radius * polynomial(x * x,
        0.999999953f, -0.499999053f, 0.0416635847f, -0.00138537043f, 2.31539316e-05f);
    imag = radius * x * polynomial(x * x,
        0.999999977f, -0.166666476f, 0.00833289982f, -0.000198008978f, 2.5904885e-06f);
    // clang-format on
}

template <real_vector (*Function)(real_vector)>
void transform(float* values, size_t count)
{
    const real_tag d;
    size_t i = 0;
    for (; i + hn::Lanes(d) <= count; i += hn::Lanes(d))
        hn::StoreU(Function(hn::LoadU(d, values + i)), d, values + i);
    if (i < count) {
        HWY_ALIGN float tail[hn::MaxLanes(d)] = {};
        std::copy(values + i, values + count, tail);
        hn::Store(Function(hn::Load(d, tail)), d, tail);
        std::copy_n(tail, count - i, values + i);
    }
}

HWY_INLINE real_vector exp_or_zero(real_vector x)
{
    // Products of two results must stay clear of denormals.
    const real_vector floor = all(-40);
    return hn::IfThenElseZero(x > floor, power_of_two(x * all(M_LOG2E)));
}

HWY_INLINE real_vector bounded_log(real_vector x)
{
    return hn::Neg(minus_log(hn::Max(x, all(1e-36f))));
}

void sum_phasors(const float* turns, cfloat* sums, size_t count)
{
    const real_tag d;
    for (size_t i = 0; i < count; i += hn::Lanes(d)) {
        float* parts = reinterpret_cast<float*>(sums + i);
        const auto angle =
            hn::ShiftLeft<3>(hn::NearestInt(hn::LoadU(d, turns + i) * all(0x1p29f)));
        real_vector real, imag, cosine, sine;
        from_polar(all(1), hn::BitCast(word_tag(), angle), cosine, sine);
        hn::LoadInterleaved2(d, parts, real, imag);
        hn::StoreInterleaved2(real + cosine, imag + sine, d, parts);
    }
}
