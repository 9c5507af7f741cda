// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// The vector operations that the kernels are built from, chosen at run time.

#include <gnuradio/cellfree/kernel/matrix.h>

#include <cstdint>

namespace gr::cellfree::kernel::simd {

//! The independent random streams of one seed.
enum class stream : uint32_t { data, fading, noise, estimate_error };

struct random_key {
    uint64_t seed;
    stream purpose;
    uint64_t block;
};

template <class T>
struct product {
    view<std::complex<T>> out;
    view<const std::complex<T>> left;
    padded_view<std::complex<T>> right;
    bool adjoint_left;
    bool accumulate;
};

//! One instruction set's versions of everything below.
struct operations {
    const char* name;
    void (*product_float)(const product<float>&);
    void (*product_double)(const product<double>&);
    void (*random_words)(const random_key&, size_t, uint32_t*, size_t);
    void (*complex_normals)(const random_key&, cfloat*, size_t);
    bool (*usable)(const cfloat*, size_t);
    float (*threshold_for_count)(const float*, size_t, size_t);
};

const operations& active();

inline void run(const product<float>& job) { active().product_float(job); }
inline void run(const product<double>& job) { active().product_double(job); }

//! out = left right. If `out` is a single row, it may be one of the rows of `right`.
template <class T, class Left>
void multiply(view<std::complex<T>> out,
              const Left& left,
              padded_view<std::complex<T>> right)
{
    run(product<T>{ out, left, right, false, false });
}

//! out += left right
template <class T, class Left>
void multiply_add(view<std::complex<T>> out,
                  const Left& left,
                  padded_view<std::complex<T>> right)
{
    run(product<T>{ out, left, right, false, true });
}

//! out = left^H right
template <class T, class Left>
void multiply_adjoint(view<std::complex<T>> out,
                      const Left& left,
                      padded_view<std::complex<T>> right)
{
    run(product<T>{ out, left, right, true, false });
}

//! Uniform words of a key's sequence, from position `first`, a multiple of 4.
inline void random_words(const random_key& key, size_t first, uint32_t* out, size_t count)
{
    active().random_words(key, first, out, count);
}

//! CN(0, 1) values. Every target gives the same sequence, up to rounding.
inline void complex_normals(const random_key& key, cfloat* out, size_t count)
{
    active().complex_normals(key, out, count);
}

//! False for NaN, infinity, parts so large that their squares near overflow, or all
//! zeros.
inline bool usable(const cfloat* values, size_t count)
{
    return active().usable(values, count);
}

/*!
 * A threshold, 0 or more, that exactly `wanted` of the values reach. Where ties forbid
 * that, the tied value; where fewer values are 0 or more, 0.
 */
inline float threshold_for_count(const float* values, size_t count, size_t wanted)
{
    return active().threshold_for_count(values, count, wanted);
}

} // namespace gr::cellfree::kernel::simd
