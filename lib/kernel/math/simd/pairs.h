// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// Complex numbers in the vectors of vectorised(), for the loops that the compiler would
// take apart into real and imaginary parts. They run over whole vectors, so rows must be
// padded as in a matrix.

#include "vectorised.h"

#include <utility>

namespace gr::cellfree::kernel::simd {

// Between functions of different targets, no vector may be passed by value.
#define CELLFREE_INLINE __attribute__((always_inline)) static inline

template <size_t Bytes, class T = float>
struct pairs {
    typedef T vector __attribute__((vector_size(Bytes)));
    using number = std::complex<T>;
    static constexpr size_t count = Bytes / sizeof(number);

    CELLFREE_INLINE vector load(const void* from)
    {
        return *static_cast<const unaligned*>(from);
    }
    CELLFREE_INLINE void store(void* to, const vector& values)
    {
        *static_cast<unaligned*>(to) = values;
    }
    //! Up to a vector's numbers, without a call. It needs no padding.
    CELLFREE_INLINE void copy(number* to, const number* from, size_t length)
    {
        if (length == count)
            return store(to, load(from));
        if constexpr (count > 1) {
            using half = pairs<Bytes / 2, T>;
            const size_t first = length < half::count ? 0 : half::count;
            if (first > 0)
                half::store(to, half::load(from));
            half::copy(to + first, from + first, length - first);
        }
    }
    //! Each real number twice, which scales a complex one.
    CELLFREE_INLINE vector spread(const T* reals) { return halved(load(reals), lanes()); }
    CELLFREE_INLINE vector swapped(const vector& x) { return swapped(x, lanes()); }
    CELLFREE_INLINE vector conjugate(const vector& x) { return x * signs(lanes()); }
    CELLFREE_INLINE vector times_j(const vector& x)
    {
        return swapped(x) * -signs(lanes());
    }
    CELLFREE_INLINE vector times(const number& factor, const vector& x)
    {
        return factor.real() * x + factor.imag() * -signs(lanes()) * swapped(x);
    }
    CELLFREE_INLINE vector product(const vector& x, const vector& y)
    {
        return x * part<0>(y, lanes()) + times_j(x) * part<1>(y, lanes());
    }

    //! The real part of the sum of a conj(b).
    CELLFREE_INLINE T real_dot(const number* a, const number* b, size_t length)
    {
        vector sums{};
        for (size_t i = 0; i < length; i += count)
            sums += load(a + i) * load(b + i);
        return sum(sums);
    }
    //! out = a + factor b
    CELLFREE_INLINE void
    add_scaled(number* out, const number* a, T factor, const number* b, size_t length)
    {
        for (size_t i = 0; i < length; i += count)
            store(out + i, load(a + i) + factor * load(b + i));
    }
    //! out = common factors in, one by one. Only `factors` needs padding.
    CELLFREE_INLINE void
    scale(number* out, const T* factors, const number* in, size_t length, T common = 1)
    {
        size_t i = 0;
        for (; i + count <= length; i += count)
            store(out + i, common * spread(factors + i) * load(in + i));
        for (; i < length; ++i)
            out[i] = common * factors[i] * in[i];
    }
    //! out = factor conj(in)
    CELLFREE_INLINE void
    conjugate(number* out, const number* in, size_t length, T factor = 1)
    {
        for (size_t i = 0; i < length; i += count)
            store(out + i, factor * conjugate(load(in + i)));
    }

    CELLFREE_INLINE T sum(const vector& x)
    {
        if constexpr (count == 1) {
            return x[0] + x[1];
        } else {
            using half = pairs<Bytes / 2, T>;
            const auto* parts = reinterpret_cast<const T*>(&x);
            return half::sum(half::load(parts) + half::load(parts + count));
        }
    }

private:
    typedef T unaligned __attribute__((vector_size(Bytes), aligned(sizeof(T))));
    using lanes = std::make_index_sequence<2 * count>;

    template <size_t... From>
    CELLFREE_INLINE vector shuffled(const vector& x)
    {
#ifdef __clang__
        return __builtin_shufflevector(x, x, From...);
#else
        typedef std::conditional_t<sizeof(T) == 4, int32_t, int64_t> indices
            __attribute__((vector_size(Bytes)));
        return __builtin_shuffle(x, indices{ From... });
#endif
    }
    template <size_t... I>
    CELLFREE_INLINE vector halved(const vector& x, std::index_sequence<I...>)
    {
        return shuffled<I / 2 ...>(x);
    }
    template <size_t... I>
    CELLFREE_INLINE vector swapped(const vector& x, std::index_sequence<I...>)
    {
        return shuffled<(I ^ 1)...>(x);
    }
    template <size_t Which, size_t... I>
    CELLFREE_INLINE vector part(const vector& x, std::index_sequence<I...>)
    {
        return shuffled<(I / 2 * 2 + Which)...>(x);
    }
    template <size_t... I>
    CELLFREE_INLINE vector signs(std::index_sequence<I...>)
    {
        return vector{ T(I % 2 ? -1 : 1)... };
    }
};

#undef CELLFREE_INLINE

//! As vectorised(), but `body` gets the target's pairs.
template <class T = float, class Body>
auto in_pairs(const Body& body)
{
    return vectorised([&](auto target) {
        return body(pairs<sizeof(typename decltype(target)::floats), T>());
    });
}

} // namespace gr::cellfree::kernel::simd
