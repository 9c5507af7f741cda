// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// Each step of a phase tracker waits for the one before, so it takes users side by side.

#include <gnuradio/cellfree/math/matrix.h>

namespace gr::cellfree::kernel {

constexpr size_t user_lanes = vector_bytes / sizeof(float);

//! Calls body(k) for each lane, as vector code if the body has no calls left in it.
template <class Body>
void for_lanes(const Body& body)
{
#pragma omp simd
    for (size_t k = 0; k < user_lanes; ++k)
        body(k);
}

template <class T>
struct alignas(vector_bytes) by_user {
    T at[user_lanes];

    T& operator[](size_t k) { return at[k]; }
    T operator[](size_t k) const { return at[k]; }
    static by_user all(T value)
    {
        by_user same;
        for_lanes([&](size_t k) { same[k] = value; });
        return same;
    }
};

struct complex_by_user {
    by_user<float> re, im;

    cfloat operator[](size_t k) const { return { re[k], im[k] }; }
    void set(size_t k, cfloat value)
    {
        re[k] = value.real();
        im[k] = value.imag();
    }
};

} // namespace gr::cellfree::kernel
