// SPDX-License-Identifier: GPL-3.0-or-later
// Elementary functions on arrays. Included by dispatch.cc, once per target.

template <class Function>
HWY_INLINE void transform(float* values, size_t count, Function function)
{
    const hn::ScalableTag<float> d;
    size_t i = 0;
    for (; i + hn::Lanes(d) <= count; i += hn::Lanes(d))
        hn::StoreU(function(d, hn::LoadU(d, values + i)), d, values + i);
    if (i < count) {
        HWY_ALIGN float tail[hn::MaxLanes(d)] = {};
        std::copy(values + i, values + count, tail);
        hn::Store(function(d, hn::Load(d, tail)), d, tail);
        std::copy_n(tail, count - i, values + i);
    }
}

struct exp_function {
    template <class D>
    HWY_INLINE hn::Vec<D> operator()(D d, hn::Vec<D> x) const
    {
        // Products of two results must stay clear of denormals.
        const auto floor = hn::Set(d, -40.0f);
        return hn::IfThenElseZero(hn::Gt(x, floor), hn::Exp(d, hn::Max(x, floor)));
    }
};

struct log_function {
    template <class D>
    HWY_INLINE hn::Vec<D> operator()(D d, hn::Vec<D> x) const
    {
        return hn::Log(d, hn::Max(x, hn::Set(d, 1e-36f)));
    }
};

void sum_phasors(const float* turns, cfloat* sums, size_t count)
{
    const hn::ScalableTag<float> d;
    for (size_t i = 0; i < count; i += hn::Lanes(d)) {
        float* parts = reinterpret_cast<float*>(sums + i);
        const auto angle = hn::Mul(hn::LoadU(d, turns + i), hn::Set(d, float(2 * M_PI)));
        hn::Vec<decltype(d)> real, imag;
        hn::LoadInterleaved2(d, parts, real, imag);
        hn::StoreInterleaved2(
            hn::Add(real, hn::Cos(d, angle)), hn::Add(imag, hn::Sin(d, angle)), d, parts);
    }
}

void exp_in_place(float* values, size_t count)
{
    transform(values, count, exp_function());
}
void log_in_place(float* values, size_t count)
{
    transform(values, count, log_function());
}
