// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "operations.h"

namespace gr::cellfree::kernel::simd {

//! A body may take one of these, for the widest vector that its target has registers for.
template <size_t Bytes>
struct target {
    typedef float floats __attribute__((vector_size(Bytes)));
    typedef int16_t shorts __attribute__((vector_size(Bytes)));
};

template <size_t Bytes, class Body>
auto call(const Body& body)
{
    if constexpr (std::is_invocable_v<Body>)
        return body();
    else
        return body(target<Bytes>());
}

#if defined(__x86_64__)

template <class Body>
__attribute__((target("avx512f,avx512vl,avx512dq,avx512bw,fma"),
               flatten)) auto with_avx512(const Body& body)
{
    return call<64>(body);
}

template <class Body>
__attribute__((target("avx2,fma"), flatten)) auto with_avx2(const Body& body)
{
    return call<32>(body);
}

#endif

/*!
 * Runs plain loops as the compiler vectorises them for the active target. Everything that
 * `body` calls in this file's translation unit is inlined into one copy per target.
 */
template <class Body>
auto vectorised(const Body& body)
{
#if defined(__x86_64__)
    if (active().vector_bytes >= 64)
        return with_avx512(body);
    if (active().vector_bytes >= 32)
        return with_avx2(body);
#endif
    return call<16>(body);
}

} // namespace gr::cellfree::kernel::simd
