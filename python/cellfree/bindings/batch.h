// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// Kernels take batches of blocks. Callers pass C-ordered arrays, outputs included; each
// call checks their shapes and then works without the GIL.

#include "bindings.h"

#include <atomic>
#include <chrono>
#include <map>

namespace gr::cellfree::bindings {

using counts = std::map<std::string, size_t>;

inline const char* name(kernel::event what)
{
    return kernel::event_texts[size_t(what)].name;
}

//! While this is set, `timed` adds to it the seconds that each block takes on this
//! thread.
inline thread_local std::vector<double>* block_times = nullptr;

template <class Work>
void timed(const Work& work)
{
    if (!block_times)
        return work();
    const auto start = std::chrono::steady_clock::now();
    work();
    const std::chrono::duration<double> took = std::chrono::steady_clock::now() - start;
    block_times->push_back(took.count());
}

//! Counts the outcomes of blocks, from any thread.
class event_counter
{
public:
    void add(kernel::outcome what, size_t times = 1)
    {
        if (what)
            d_times[size_t(*what)] += times;
    }
    counts by_name() const
    {
        counts result;
        for (size_t i = 0; i < d_times.size(); ++i)
            if (d_times[i] > 0)
                result[kernel::event_texts[i].name] = d_times[i];
        return result;
    }

private:
    std::array<std::atomic<size_t>, kernel::event_texts.size()> d_times{};
};

//! An array [block, ...] of a checked type and shape, indexed by block.
template <class T>
class batch
{
public:
    batch(const py::array& values, size_t blocks, std::vector<size_t> shape)
    {
        for (size_t length : shape)
            d_step *= length;
        shape.insert(shape.begin(), blocks);
        if (!py::isinstance<array<std::remove_const_t<T>>>(values) ||
            shape != std::vector<size_t>(values.shape(), values.shape() + values.ndim()))
            throw std::invalid_argument("an array has the wrong type, order or shape");
        if constexpr (std::is_const_v<T>)
            d_data = static_cast<T*>(values.data());
        else
            d_data = static_cast<T*>(py::array(values).mutable_data());
    }
    //! No array: each block is null.
    batch() : d_data(nullptr), d_step(0) {}
    static batch unless_none(value values, size_t blocks, std::vector<size_t> shape)
    {
        return values.is_none() ? batch() : batch(values, blocks, shape);
    }

    T* operator[](size_t block) const { return d_data + block * d_step; }

private:
    T* d_data;
    size_t d_step = 1;
};

} // namespace gr::cellfree::bindings
