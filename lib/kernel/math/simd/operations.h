// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// The vector operations that the kernels are built from, chosen at run time.

#include <gnuradio/cellfree/math/matrix.h>

#include <cstdint>

namespace gr::cellfree::kernel::simd {

//! The independent random streams of one seed.
enum class stream : uint32_t {
    data,
    fading,
    noise,
    estimate_error,
    los_phase,
    paths,
    phase_walk,
    phase_steps,
    outage,
    payload,
    beacon_noise,
    other_links,
    downlink_noise,
    sounding
};

//! A further independent stream for the same purpose; number 0 is that stream itself.
constexpr stream variant(stream purpose, size_t number)
{
    return stream(uint32_t(purpose) + 256 * number);
}

struct random_key {
    uint64_t seed;
    stream purpose;
    uint64_t block;
};

//! What a product does to its output.
enum class update { assign, add, subtract };

template <class T>
struct product {
    view<std::complex<T>> out;
    view<const std::complex<T>> left;
    padded_view<std::complex<T>> right;
    bool adjoint_left;
    update mode;

    //! What some of the depth adds to some of the rows. Earlier depths must come first.
    product piece(size_t row, size_t rows, size_t first, size_t depth) const
    {
        return { out.part(row, 0, rows, out.cols),
                 adjoint_left ? left.part(first, row, depth, rows)
                              : left.part(row, first, rows, depth),
                 right.block(first, 0, depth, right.cols),
                 adjoint_left,
                 first > 0 && mode == update::assign ? update::add : mode };
    }
};

//! Symbols x = s + CN(0, variance), of square QAM. Arrays are padded to whole vectors.
struct soft_decision {
    size_t side;   //!< The levels on each axis
    float spacing; //!< Between them
    size_t count;
    const float* x[2]; //!< The real and the imaginary parts
    const float* variance;
    float* mean[2]; //!< Of the posterior
    float* doubt;   //!< Its variance
};

//! One instruction set's versions of everything below.
struct operations {
    const char* name;
    size_t vector_bytes;
    void (*product_float)(const product<float>&);
    void (*product_double)(const product<double>&);
    void (*transpose)(view<cfloat>, view<const cfloat>);
    void (*random_words)(const random_key&, size_t, uint32_t*, size_t);
    void (*complex_normals)(const random_key&, cfloat*, size_t);
    bool (*usable)(const cfloat*, size_t);
    float (*threshold_for_count)(const float*, size_t, size_t);
    void (*add_phasors)(const float*, cfloat*, size_t);
    void (*exp)(float*, size_t);
    void (*log)(float*, size_t);
    void (*decide)(const soft_decision&);
};

const operations& active();

inline void run(const product<float>& job) { active().product_float(job); }
inline void run(const product<double>& job) { active().product_double(job); }
inline void run(const soft_decision& job) { active().decide(job); }

//! out = left right. If `out` is a single row, it may be one of the rows of `right`.
template <class T, class Left>
void multiply(view<std::complex<T>> out,
              const Left& left,
              padded_view<std::complex<T>> right)
{
    run(product<T>{ out, left, right, false, update::assign });
}

//! out += left right
template <class T, class Left>
void multiply_add(view<std::complex<T>> out,
                  const Left& left,
                  padded_view<std::complex<T>> right)
{
    run(product<T>{ out, left, right, false, update::add });
}

//! out -= left right
template <class T, class Left>
void multiply_subtract(view<std::complex<T>> out,
                       const Left& left,
                       padded_view<std::complex<T>> right)
{
    run(product<T>{ out, left, right, false, update::subtract });
}

//! out = left^H right, or += or -=.
template <class T, class Left>
void multiply_adjoint(view<std::complex<T>> out,
                      const Left& left,
                      padded_view<std::complex<T>> right,
                      update mode = update::assign)
{
    run(product<T>{ out, left, right, true, mode });
}

//! sums += exp(2 pi j turns), for turns from -2 to 2. Both must be padded to whole
//! vectors.
inline void add_phasors(const float* turns, cfloat* sums, size_t count)
{
    active().add_phasors(turns, sums, count);
}

//! In place, for values up to 0. Below -40 it gives 0.
inline void exp(float* values, size_t count) { active().exp(values, count); }
//! In place. Values below 1e-36 count as that.
inline void log(float* values, size_t count) { active().log(values, count); }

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
