// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/cellfree/api.h>

#include <algorithm>
#include <complex>
#include <cstddef>
#include <memory>
#include <new>

namespace gr::cellfree::kernel {

using cfloat = std::complex<float>;
using cdouble = std::complex<double>;

//! The widest vector of any target.
constexpr size_t vector_bytes = 64;

//! A row-major window on someone else's memory.
template <class T>
struct view {
    T* data;
    size_t rows;
    size_t cols;
    size_t stride;

    T* operator[](size_t row) const { return data + row * stride; }
    view part(size_t row, size_t col, size_t n_rows, size_t n_cols) const
    {
        return { (*this)[row] + col, n_rows, n_cols, stride };
    }
    operator view<const T>() const { return { data, rows, cols, stride }; }
};

//! A view whose rows may be read for one vector past their end.
template <class T>
struct padded_view : view<T> {
    padded_view block(size_t row, size_t col, size_t n_rows, size_t n_cols) const
    {
        return { this->part(row, col, n_rows, n_cols) };
    }
    padded_view row(size_t index) const { return block(index, 0, 1, this->cols); }
};

//! The least multiple of `step` that is `count` or more.
constexpr size_t round_up(size_t count, size_t step)
{
    return (count + step - 1) / step * step;
}

template <class T>
view<T> dense(T* data, size_t rows, size_t cols)
{
    return { data, rows, cols, cols };
}

//! Asks for huge pages if the memory is large: each row of a large matrix is a page or
//! more.
CELLFREE_API void prefer_huge_pages(void* memory, size_t bytes);

//! A zero-filled row-major matrix whose rows start on vector boundaries.
template <class T>
class matrix : public padded_view<T>
{
public:
    static constexpr size_t lanes = vector_bytes / sizeof(T);

    matrix(size_t n_rows, size_t n_cols)
    {
        this->rows = n_rows;
        this->cols = n_cols;
        this->stride = round_up(n_cols, lanes);
        const size_t size = n_rows * this->stride + lanes;
        this->data = static_cast<T*>(operator new(size * sizeof(T), alignment));
        d_memory.reset(this->data);
        prefer_huge_pages(this->data, size * sizeof(T));
        std::uninitialized_fill_n(this->data, size, T{});
    }

    void set_zero() { std::fill_n(this->data, this->rows * this->stride, T{}); }
    void set_identity()
    {
        set_zero();
        for (size_t i = 0; i < this->rows; ++i)
            (*this)[i][i] = 1;
    }

private:
    static constexpr std::align_val_t alignment{ vector_bytes };
    struct release {
        void operator()(T* memory) const { operator delete(memory, alignment); }
    };
    std::unique_ptr<T, release> d_memory;
};

template <class T>
using cmatrix = matrix<std::complex<T>>;

} // namespace gr::cellfree::kernel
