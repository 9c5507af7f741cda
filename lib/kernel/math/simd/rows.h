// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// Passes over whole matrices, as plain loops. Call them inside vectorised().

#include "operations.h"

namespace gr::cellfree::kernel::simd {

template <class T>
T* parts(std::complex<T>* values)
{
    return reinterpret_cast<T*>(values);
}

inline constexpr auto conjugate = [](auto x) { return std::conj(x); };

//! out[j][i] = convert(in[i][j]), in tiles that use each cache line whole.
template <class Out, class In, class Convert>
void transpose(view<Out> out, view<In> in, Convert convert)
{
    constexpr size_t tile = 8;
    size_t first = 0;
    for (; first + tile <= in.rows; first += tile)
        for (size_t j = 0; j < in.cols; ++j)
#pragma GCC unroll 8
            for (size_t i = 0; i < tile; ++i)
                out[j][first + i] = convert(in[first + i][j]);
    for (; first < in.rows; ++first)
        for (size_t j = 0; j < in.cols; ++j)
            out[j][first] = convert(in[first][j]);
}

inline void transpose(view<cfloat> out, view<const cfloat> in)
{
    active().transpose(out, in);
}
inline void transpose(view<cdouble> out, view<const cfloat> in)
{
    transpose(out, in, [](cfloat x) { return cdouble(x); });
}

//! Calls body(i) for each real number of a row of `values`, padding included.
template <class T, class Body>
void for_parts(const cmatrix<T>& values, Body body)
{
    constexpr size_t lanes = vector_bytes / sizeof(T);
    for (size_t first = 0, count = 2 * values.stride; first < count; first += lanes)
#pragma omp simd
        for (size_t lane = 0; lane < lanes; ++lane)
            body(first + lane);
}

//! Calls body(i) as vector code. It should hold copies of its pointers, not references.
template <class Body>
void for_each(size_t count, const Body body)
{
#pragma omp simd
    for (size_t i = 0; i < count; ++i)
        body(i);
}

//! The sum of a conj(b).
template <class T>
std::complex<T> dot(std::complex<T>* a, std::complex<T>* b, size_t count)
{
    const T *x = parts(a), *y = parts(b);
    T real = 0, imag = 0;
#pragma omp simd reduction(+ : real, imag)
    for (size_t i = 0; i < count; ++i) {
        real += x[2 * i] * y[2 * i] + x[2 * i + 1] * y[2 * i + 1];
        imag += x[2 * i + 1] * y[2 * i] - x[2 * i] * y[2 * i + 1];
    }
    return { real, imag };
}

//! Sums of weighted squared magnitudes down the columns of matrices.
template <class T>
class column_powers
{
public:
    explicit column_powers(size_t cols) : d_sums(1, cols) {}

    void clear() { d_sums.set_zero(); }
    //! Adds weight(row) |values[row][col]|^2.
    template <class Weight>
    void add(const cmatrix<T>& values, Weight weight)
    {
        T* sums = parts(d_sums.data);
        for (size_t row = 0; row < values.rows; ++row) {
            const T scale = weight(row), *x = parts(values[row]);
            for_parts(values, [=](size_t i) { sums[i] += scale * x[i] * x[i]; });
        }
    }
    void add(const cmatrix<T>& values)
    {
        add(values, [](size_t) { return T(1); });
    }
    //! The same for rows that are not padded.
    void add(view<const std::complex<T>> values)
    {
        T* sums = parts(d_sums.data);
        for (size_t row = 0; row < values.rows; ++row) {
            const T* x = reinterpret_cast<const T*>(values[row]);
#pragma omp simd
            for (size_t i = 0; i < 2 * values.cols; ++i)
                sums[i] += x[i] * x[i];
        }
    }
    double operator[](size_t col) const
    {
        return double(d_sums.data[col].real()) + d_sums.data[col].imag();
    }

private:
    cmatrix<T> d_sums;
};

//! Which part of a Hermitian product is wanted, and what is known of its operands.
enum class hermitian { whole, upper_half, of_triangles };

/*!
 * out = left^H right where that is Hermitian, for little more than half the work. With
 * `of_triangles`, both operands are zero above their diagonals.
 */
template <class T>
void multiply_hermitian(view<std::complex<T>> out,
                        padded_view<std::complex<T>> left,
                        padded_view<std::complex<T>> right,
                        hermitian kind = hermitian::whole)
{
    const size_t n = out.rows, strip = n <= 128 ? 8 : n <= 512 ? 40 : 120;
    for (size_t first = 0; first < n; first += strip) {
        const size_t rows = std::min(strip, n - first), below = first + rows;
        const size_t skipped = kind == hermitian::of_triangles ? first : 0,
                     depth = left.rows - skipped;
        multiply_adjoint(out.part(first, first, rows, n - first),
                         left.block(skipped, first, depth, rows),
                         right.block(skipped, first, depth, n - first));
        if (kind != hermitian::upper_half)
            transpose(out.part(below, first, n - below, rows),
                      out.part(first, below, rows, n - below),
                      conjugate);
    }
}

} // namespace gr::cellfree::kernel::simd
