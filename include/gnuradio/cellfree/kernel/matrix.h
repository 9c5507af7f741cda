// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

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
    operator view<const T>() const { return { data, rows, cols, stride }; }
};

//! A view whose rows may be read for one vector past their end.
template <class T>
struct padded_view : view<T> {};

template <class T>
view<T> dense(T* data, size_t rows, size_t cols)
{
    return { data, rows, cols, cols };
}

//! A zero-filled row-major matrix whose rows start on vector boundaries.
template <class T>
class matrix : public padded_view<T>
{
public:
    matrix(size_t n_rows, size_t n_cols)
    {
        constexpr size_t lanes = vector_bytes / sizeof(T);
        this->rows = n_rows;
        this->cols = n_cols;
        this->stride = (n_cols + lanes - 1) / lanes * lanes;
        const size_t size = n_rows * this->stride + lanes;
        this->data = static_cast<T*>(operator new(size * sizeof(T), alignment));
        d_memory.reset(this->data);
        std::uninitialized_fill_n(this->data, size, T{});
    }

    padded_view<T> block(size_t row, size_t col, size_t n_rows, size_t n_cols) const
    {
        return { { (*this)[row] + col, n_rows, n_cols, this->stride } };
    }
    padded_view<T> row(size_t index) const { return block(index, 0, 1, this->cols); }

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

} // namespace gr::cellfree::kernel
